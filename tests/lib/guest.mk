# SPDX-License-Identifier: GPL-2.0
#
# What guest tests need from the host: under emulation it would take too long.

OUT := build/guest

.PHONY: all
.DELETE_ON_ERROR:

all: $(OUT)/exercise $(OUT)/replay-log $(OUT)/tree.tar

# Static, since loading libraries over 9p is slow.
$(OUT)/%: tests/guest/lib/%.c
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -D_GNU_SOURCE -O2 -Wall -Werror -pthread -static -o $@.new $<
	mv $@.new $@

# A large tree of real files, and their checksums.
$(OUT)/tree.tar:
	@mkdir -p $(@D)
	cd "$$(scripts/kernel 6.12)"/headers/usr/src/*-common && \
		find include -type f | sort | xargs md5sum >"$(CURDIR)/$(OUT)/tree.md5" && \
		tar -cf "$(CURDIR)/$@" --sort=name include
