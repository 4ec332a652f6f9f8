/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel's bitmaps, spelled for user space. None of this is atomic: a host
 * keeps each pool to one thread.
 */
#ifndef DM_TIER_BASE_BITS_HOST_H
#define DM_TIER_BASE_BITS_HOST_H

#include <stdbool.h>

#define BITS_PER_BYTE 8
#define BITS_PER_TYPE(type) (sizeof(type) * BITS_PER_BYTE)
#define BITS_PER_LONG BITS_PER_TYPE(long)
#define BIT_WORD(n) ((n) / BITS_PER_LONG)
#define BITS_TO_LONGS(n) BIT_WORD((n) + BITS_PER_LONG - 1)

#define __ffs(x) ((unsigned int)__builtin_ctzl(x))
#define hweight_long(x) ((unsigned int)__builtin_popcountl(x))

static inline bool test_bit(unsigned long n, const unsigned long *map)
{
	return map[BIT_WORD(n)] >> n % BITS_PER_LONG & 1;
}

/* Gives @count bits from @n on the same value. */
static inline void tier_bits_fill(unsigned long *map, unsigned long n,
				  unsigned long count, bool value)
{
	while (count) {
		unsigned long skip = n % BITS_PER_LONG;
		unsigned long here = BITS_PER_LONG - skip, mask;

		here = count < here ? count : here;
		mask = ~0UL >> (BITS_PER_LONG - here) << skip;
		if (value)
			map[BIT_WORD(n)] |= mask;
		else
			map[BIT_WORD(n)] &= ~mask;
		n += here;
		count -= here;
	}
}

/* The first bit from @n on that has @value, or @end. */
static inline unsigned long tier_bits_find(const unsigned long *map,
					   unsigned long end, unsigned long n,
					   bool value)
{
	for (; n < end; n += BITS_PER_LONG - n % BITS_PER_LONG) {
		unsigned long word = value ? map[BIT_WORD(n)] :
					     ~map[BIT_WORD(n)];

		word >>= n % BITS_PER_LONG;
		if (word)
			return n + __ffs(word) < end ? n + __ffs(word) : end;
	}
	return end;
}

#define test_bit_acquire(n, map) test_bit(n, map)
#define __assign_bit(n, map, value) tier_bits_fill(map, n, 1, value)
#define __set_bit(n, map) __assign_bit(n, map, true)
#define __clear_bit(n, map) __assign_bit(n, map, false)
#define set_bit(n, map) __set_bit(n, map)
#define clear_bit(n, map) __clear_bit(n, map)
#define clear_bit_unlock(n, map) __clear_bit(n, map)
#define bitmap_set(map, n, count) tier_bits_fill(map, n, count, true)
#define bitmap_clear(map, n, count) tier_bits_fill(map, n, count, false)

#define find_next_bit(map, end, n) tier_bits_find(map, end, n, true)
#define find_next_zero_bit(map, end, n) tier_bits_find(map, end, n, false)
#define for_each_set_bit(n, map, end)                       \
	for ((n) = find_next_bit(map, end, 0); (n) < (end); \
	     (n) = find_next_bit(map, end, (n) + 1))

static inline bool bitmap_full(const unsigned long *map, unsigned long end)
{
	return find_next_zero_bit(map, end, 0) == end;
}

/* If there is no such area, the one that it names does not fit below @end. */
static inline unsigned long bitmap_find_next_zero_area(const unsigned long *map,
						       unsigned long end,
						       unsigned long n,
						       unsigned long count,
						       unsigned long align_mask)
{
	for (;;) {
		unsigned long obstacle;

		n = (find_next_zero_bit(map, end, n) + align_mask) &
		    ~align_mask;
		if (n + count > end)
			return n;
		obstacle = find_next_bit(map, n + count, n);
		if (obstacle == n + count)
			return n;
		n = obstacle;
	}
}

#endif
