// SPDX-License-Identifier: GPL-2.0
#include "live/scrub.h"

#include <unistd.h>

#include "util/interrupt.h"
#include "util/monotonic.h"
#include "util/progress.h"

#define SECOND_NS 1000000000ULL
#define SAVE_EVERY_MS 30000
/* While applications are served, it reads in small bites, for a tenth of the time. */
#define SMALL_WINDOW (4U << 20)
#define BUSY_REST 9
#define LONGEST_REST_NS (10 * SECOND_NS)
/* The kernel stops by itself after some tens of MiB that hold data. */
#define LARGE_WINDOW BIT_ULL(40)
/* Waits for repairs that make no progress, each twice as long as the last. */
#define MEND_WAITS 5
#define FIRST_MEND_WAIT_NS (SECOND_NS / 4)

struct findings_to {
	struct damage_list *mending;
	struct damage_list *unreadable;
};

static void rest(u64 ns)
{
	struct timespec time = { (time_t)(ns / SECOND_NS),
				 (long)(ns % SECOND_NS) };

	if (ns && !interrupted())
		nanosleep(&time, NULL);
}

static bool is_in_use(struct scrub *scrub)
{
	u64 before = scrub->requests;

	scrub->requests = 0;
	for (unsigned int t = 1; t < TIER_LEVELS; t++)
		scrub->requests +=
			tier_number(scrub->pool->devno, "tier%u_reads", t) +
			tier_number(scrub->pool->devno, "tier%u_writes", t);
	return scrub->requests != before;
}

static void pace(struct scrub *scrub, u64 bytes, u64 ns)
{
	if (!bytes || scrub->rate == SCRUB_FLAT_OUT) {
		scrub->window = min(4 * scrub->window, LARGE_WINDOW);
	} else if (scrub->rate) {
		u64 due =
			(u64)((double)bytes / (double)scrub->rate * SECOND_NS);

		scrub->window = scrub->rate / 4 + 1;
		rest(due - min(due, ns));
	} else if (is_in_use(scrub)) {
		scrub->window = SMALL_WINDOW;
		rest(min(BUSY_REST * ns, LONGEST_REST_NS));
	} else {
		scrub->window = min(2 * scrub->window, LARGE_WINDOW);
	}
}

/* Reads from *@offset on, and advances that. Gives the bytes read, or -1. */
static s64 read_some(struct scrub *scrub, const char *volume, u64 *offset,
		     u64 end, const struct findings_to *to)
{
	u64 sectors = DIV_ROUND_UP(min(end - *offset, scrub->window),
				   BIT(TIER_SECTOR_SHIFT));
	u64 a, b, next = 0, bytes = 0, began = monotonic_ns();
	char *reply, *lines, word[16];
	int r = 0;

	if (mapper_message(scrub->pool->name, &reply, "scrub it",
			   "scrub %s %llu %llu", volume,
			   *offset >> TIER_SECTOR_SHIFT, sectors))
		return -1;
	for (lines = reply; !r && lines;) {
		if (sscanf(strsep(&lines, "\n"), "%15s %llu %llu", word, &a,
			   &b) != 3)
			continue;
		a <<= TIER_SECTOR_SHIFT;
		b <<= TIER_SECTOR_SHIFT;
		if (!strcmp(word, "next")) {
			next = a;
			bytes = b;
		} else {
			r = damage_list_add(strcmp(word, "mending") ?
						    to->unreadable :
						    to->mending,
					    volume, a, b);
		}
	}
	free(reply);
	if (r)
		return r;
	if (next <= *offset)
		return fail("%s: cannot understand the kernel's reply to a scrub",
			    scrub->pool->name);
	*offset = next;
	pace(scrub, bytes, monotonic_ns() - began);
	return (s64)bytes;
}

/* The first by name that is not before the bookmark, or with @after not at it. */
static const struct pool_volume *next_volume(const struct scrub *scrub,
					     bool after)
{
	const struct pool_volume *next = NULL;

	for (unsigned int v = 0; v < scrub->pool->nr_volumes; v++) {
		const struct pool_volume *volume = &scrub->pool->volume[v];

		if (strcmp(volume->name, scrub->mark.volume) >= after &&
		    (!next || strcmp(volume->name, next->name) < 0))
			next = volume;
	}
	return next;
}

static void show_progress(const struct scrub *scrub, struct progress *bar)
{
	u64 done = scrub->mark.offset, total = 0;

	for (unsigned int v = 0; v < scrub->pool->nr_volumes; v++) {
		const struct pool_volume *volume = &scrub->pool->volume[v];

		total += volume->bytes;
		if (strcmp(volume->name, scrub->mark.volume) < 0)
			done += volume->bytes;
	}
	progress_update(bar, done, total);
}

static int read_volumes(struct scrub *scrub, struct progress *bar)
{
	struct bookmark *mark = &scrub->mark;
	const struct findings_to to = { &mark->mending, &mark->unreadable };
	const struct pool_volume *volume = next_volume(scrub, false);
	s64 saved = monotonic_ms();

	while (volume && !interrupted()) {
		s64 bytes;

		if (strcmp(volume->name, mark->volume)) {
			memcpy(mark->volume, volume->name,
			       sizeof(mark->volume));
			mark->offset = 0;
		}
		if (mark->offset >= volume->bytes) {
			/* Volumes may have come and gone in those hours. */
			if (pool_refresh(scrub->pool))
				return -1;
			volume = next_volume(scrub, true);
			continue;
		}
		bytes = read_some(scrub, volume->name, &mark->offset,
				  volume->bytes, &to);
		if (bytes < 0)
			return -1;
		mark->read_bytes += bytes;
		show_progress(scrub, bar);
		if (monotonic_ms() - saved > SAVE_EVERY_MS) {
			bookmark_save(mark, scrub->pool);
			saved = monotonic_ms();
		}
	}
	return 0;
}

/* Replaces one of the bookmark's lists with what is found there now. */
static int look_again(struct scrub *scrub, struct damage_list *list)
{
	struct bookmark *mark = &scrub->mark;
	struct damage_list now = {};
	const struct findings_to to = {
		list == &mark->mending ? &now : &mark->mending,
		list == &mark->unreadable ? &now : &mark->unreadable,
	};
	int r = 0;

	damage_list_tidy(list);
	for (size_t i = 0; !r && i < list->count; i++) {
		const struct damaged_range *range = &list->range[i];
		const struct pool_volume *volume = pool_volume(scrub->pool,
							       range->volume);
		u64 at = range->offset;
		u64 end = volume ? min(volume->bytes, at + range->bytes) : 0;

		while (!r && at < end)
			r = interrupted() ||
			    read_some(scrub, range->volume, &at, end, &to) < 0;
	}
	if (r) {
		damage_list_free(&now);
		return interrupted() ? 0 : -1;
	}
	damage_list_free(list);
	*list = now;
	return 0;
}

static u64 damaged_bytes(struct bookmark *mark)
{
	damage_list_tidy(&mark->mending);
	damage_list_tidy(&mark->unreadable);
	return damage_list_bytes(&mark->mending) +
	       damage_list_bytes(&mark->unreadable);
}

/* The kernel mends in the background, so only another read shows that it has. */
static int confirm_repairs(struct scrub *scrub)
{
	struct bookmark *mark = &scrub->mark;
	u64 found = damaged_bytes(mark), left = found;
	unsigned int waits = 0;

	while (mark->mending.count && waits < MEND_WAITS &&
	       pool_is_writable(scrub->pool) && !interrupted()) {
		u64 before = left;

		rest(FIRST_MEND_WAIT_NS << waits);
		if (look_again(scrub, &mark->mending))
			return -1;
		left = damaged_bytes(mark);
		waits = left < before ? 0 : waits + 1;
	}
	scrub->mended_bytes = found - min(found, left);
	return 0;
}

int scrub_run(struct scrub *scrub)
{
	struct bookmark *mark = &scrub->mark;
	struct progress bar;
	int r;

	scrub->window = scrub->rate ?
				min_t(u64, scrub->rate / 4 + 1, SMALL_WINDOW) :
				SMALL_WINDOW;
	is_in_use(scrub);
	/* What an earlier run could not read may have been written since. */
	r = look_again(scrub, &mark->unreadable);
	progress_start_bytes(&bar, "scrubbing");
	if (!r)
		r = read_volumes(scrub, &bar);
	progress_finish(&bar);
	if (!r)
		r = confirm_repairs(scrub);
	if (!r && interrupted())
		r = 1;
	if (!r)
		mark->finished = time(NULL);
	if (*mark->volume)
		bookmark_save(mark, scrub->pool);
	return r;
}
