# SPDX-License-Identifier: GPL-2.0
#
# Builds tests/fuzz/NAME.c as build/fuzz/NAME.

OUT := build/fuzz
CLANG ?= clang
FLAGS := -std=gnu11 -O1 -g -Wall -Werror -Wno-c2x-extensions -D_GNU_SOURCE -Idm-tier -Itests \
	 -fsanitize=address,undefined -fno-sanitize-recover=all
COVERAGE := -fsanitize=fuzzer-no-link

SOURCES := $(wildcard dm-tier/base/*.c dm-tier/format/*.c) \
	   tests/fuzz/recycle.c tests/fuzz/safe.c \
	   tests/support/unit/store-rig.c tests/support/unit/store-churn.c

.SECONDARY:

# Tracing their loops would cost most of the time, and guide nothing.
$(OUT)/obj/tests/%.o: COVERAGE :=
$(OUT)/obj/dm-tier/base/crc-host.o: COVERAGE := -fno-sanitize=all -O2

$(OUT)/obj/%.o: %.c tests/fuzz/rules.mk
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) $(COVERAGE) -MMD -MP -c -o $@ $<

$(OUT)/%: $(OUT)/obj/tests/fuzz/%.o $(SOURCES:%.c=$(OUT)/obj/%.o)
	$(CLANG) $(FLAGS) -fsanitize=fuzzer -Wl,--wrap=aligned_alloc,--wrap=free -o $@ $^

-include $(shell find $(OUT) -name '*.d' 2>/dev/null)
$(OUT)/obj/%.d: ;
