# SPDX-License-Identifier: GPL-2.0
#
# Builds the programs of the power-cut tests. Both run in the guest, where
# loading libraries is slow.

OUT := build/crash
CFLAGS := -std=gnu11 -O3 -g -Wall -Wextra -Wno-unused-parameter -Werror -D_GNU_SOURCE -Idm-tier

CHECKER := $(addprefix tests/crash/,powercut.c recording.c medium.c world.c past.c \
	   cut.c judge.c) \
	   $(wildcard dm-tier/base/*.c dm-tier/format/*.c)

.PHONY: all
all: $(OUT)/powercut $(OUT)/workload

$(OUT)/obj/%.o: %.c tests/crash/rules.mk
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -MMD -MP -c -o $@ $<

$(OUT)/powercut: $(CHECKER:%.c=$(OUT)/obj/%.o)
	$(CC) -static -o $@ $^

$(OUT)/workload: $(OUT)/obj/tests/crash/workload.o
	$(CC) -static -pthread -o $@ $^

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
$(OUT)/obj/%.d: ;
