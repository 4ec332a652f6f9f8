// SPDX-License-Identifier: GPL-2.0
/*
 * ASan maps each large allocation afresh, and the page faults would take nearly
 * all of the time. The linker sends the store's buffers here instead.
 */
#include <sanitizer/asan_interface.h>

#include "fuzz.h"

void *__real_aligned_alloc(size_t alignment, size_t size);
void __real_free(void *memory);

static struct buffer {
	void *memory;
	size_t size;
	bool taken;
} buffers[32];

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
	struct buffer *b = buffers;

	while (b->memory && (b->taken || b->size != size))
		assert(++b < buffers + ARRAY_SIZE(buffers));
	if (!b->memory)
		b->memory = __real_aligned_alloc(alignment, size);
	b->size = size;
	b->taken = true;
	ASAN_UNPOISON_MEMORY_REGION(b->memory, size);
	return b->memory;
}

void __wrap_free(void *memory)
{
	struct buffer *b;

	for (b = buffers; b->memory; b++) {
		if (b->memory != memory)
			continue;
		assert(b->taken);
		b->taken = false;
		ASAN_POISON_MEMORY_REGION(memory, b->size);
		return;
	}
	__real_free(memory);
}
