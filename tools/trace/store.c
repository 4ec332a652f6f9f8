// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "trace/store.h"

#define FILE_ALIGNMENT 4096
#define MAX_NAME_BYTES BIT(30)
#define FINEST_COARSE_TICK_NS (SECOND_NS / 100)
#define UNSORTED_REQUESTS 100

static int spool_failed(struct trace *t, int err)
{
	t->source->line = 0;
	return source_fail(
		t->source,
		"cannot keep its requests in %s: %s; set TMPDIR to a directory with room",
		spool_directory(), strerror(-err));
}

struct trace *store_new(struct source *source)
{
	struct trace *t = calloc(1, sizeof(*t));

	if (!t) {
		source_complain(source, "out of memory");
		return NULL;
	}
	t->source = source;
	t->tick_ns = SECOND_NS;
	t->info.notes = t->notes;
	t->info.name = strdup(source->name);
	t->totals = calloc(TRACE_MAX_VOLUMES, sizeof(*t->totals));
	t->spool.fd = spool_create();
	if (t->spool.fd < 0)
		spool_failed(t, t->spool.fd);
	else if (!t->info.name || !t->totals)
		source_complain(source, "out of memory");
	else
		return t;
	store_free(t);
	return NULL;
}

int store_note(struct trace *t, const char *fmt, ...)
{
	va_list args;
	int len;

	if (t->info.nr_notes == STORE_MAX_NOTES)
		return 0;
	va_start(args, fmt);
	len = vasprintf(&t->notes[t->info.nr_notes], fmt, args);
	va_end(args);
	if (len < 0)
		return source_no_memory(t->source);
	t->info.nr_notes++;
	return 0;
}

static bool grow_places(struct trace *t)
{
	u32 capacity = t->names.capacity;
	struct place *places = reallocarray(t->places, capacity,
					    sizeof(*places));

	if (!places)
		return false;
	memset(places + t->capacity, 0,
	       (capacity - t->capacity) * sizeof(*places));
	t->places = places;
	t->capacity = capacity;
	return true;
}

long store_place(struct trace *t, struct span name)
{
	long place = names_intern(&t->names, name);

	if (place < 0 || (place >= t->capacity && !grow_places(t)))
		return source_no_memory(t->source);
	if (!t->of_files && place >= TRACE_MAX_VOLUMES)
		return source_fail(
			t->source,
			"the limit is %u disks; split the trace, or name the right column with --columns disk=NAME",
			TRACE_MAX_VOLUMES);
	if (place >= TRACE_MAX_FILES || t->names.bytes > MAX_NAME_BYTES)
		return source_fail(
			t->source,
			"the limit is %u files and 1 GiB of their names; filter or split the trace",
			TRACE_MAX_FILES);
	return place;
}

static bool count(struct trace_totals *totals, const struct spool_record *r)
{
	uint64_t *bytes = &totals->discard_bytes;

	totals->requests++;
	if (r->op == TRACE_READ) {
		totals->reads++;
		bytes = &totals->read_bytes;
	} else if (r->op == TRACE_WRITE) {
		totals->writes++;
		bytes = &totals->write_bytes;
	} else {
		totals->discards++;
	}
	return !__builtin_add_overflow(*bytes, r->bytes, bytes);
}

/* A request that is stamped before its predecessor goes with it. */
static int rebase_time(struct trace *t, u64 *time_ns)
{
	u64 last = t->spool.last.time_ns, latest;

	if (!t->info.totals.requests)
		t->first_ns = *time_ns;
	else if (*time_ns == t->first_ns + last)
		t->ties++;
	latest = t->first_ns + last;
	if (*time_ns < latest) {
		t->early++;
		if (latest - *time_ns > SECOND_NS && !t->far_early++)
			t->far_early_line = t->source->line;
	}
	*time_ns = max(*time_ns, latest) - t->first_ns;
	if (*time_ns > TRACE_MAX_NS)
		return source_fail(
			t->source,
			"this is past the limit of 36 years after the first request; check --time-unit");
	while (t->tick_ns && *time_ns != last && *time_ns % t->tick_ns)
		t->tick_ns = t->tick_ns > FINEST_COARSE_TICK_NS ?
				     t->tick_ns / 10 :
				     0;
	return 0;
}

int store_add(struct trace *t, struct spool_record r)
{
	struct place *place = &t->places[r.place];
	int err;

	if (!r.bytes) {
		t->empty++;
		return 0;
	}
	if (r.op != TRACE_DISCARD && r.bytes > TRACE_MAX_BYTES)
		return source_fail(
			t->source,
			"a request of %llu bytes is past the limit of 4 GiB; check the line and the unit of sizes",
			r.bytes);
	if (r.bytes > TRACE_MAX_END || r.offset > TRACE_MAX_END - r.bytes)
		return source_fail(
			t->source,
			"the request at byte %llu ends past the limit of 64 PiB; check the line and the unit of offsets",
			r.offset);
	if (!t->info.timed)
		r.time_ns = 0;
	else if (rebase_time(t, &r.time_ns))
		return -1;
	if (!count(&t->info.totals, &r))
		return source_fail(
			t->source,
			"the bytes add up to more than 64 bits hold; split the trace");
	count(&t->totals[t->of_files ? 0 : r.place], &r);
	place->used = true;
	place->size = max(place->size, r.offset + r.bytes);
	err = spool_put(&t->spool, &r);
	return err ? spool_failed(t, err) : 0;
}

static int add_volume(struct trace *t, struct span name, u64 size, u32 place)
{
	struct trace_volume *volume = &t->info.volumes[t->info.nr_volumes++];

	volume->name = strdup(span_show(name).text);
	volume->size = size;
	volume->totals = t->totals[place];
	if (!volume->name)
		return source_no_memory(t->source);
	if (!strstr(volume->name, "\\x"))
		return 0;
	return store_note(
		t,
		"the disk \"%s\" has bytes in its name that are not text (--encoding names a code page)",
		volume->name);
}

static int lay_out_files(struct trace *t)
{
	u64 end = 0;

	for (u32 i = 0; i < t->names.count; i++) {
		struct place *file = &t->places[i];

		if (!file->used)
			continue;
		file->index = t->info.nr_files++;
		file->base = DIV_ROUND_UP(end, FILE_ALIGNMENT) * FILE_ALIGNMENT;
		if (file->size > TRACE_MAX_END - file->base)
			return source_fail(
				t->source,
				"its files add up to more than the limit of 64 PiB");
		end = file->base + file->size;
	}
	return add_volume(t, span_of(""), end, 0);
}

static int by_name(const void *a, const void *b, void *context)
{
	const struct span *list = context;

	return strverscmp(span_show(list[*(const u32 *)a]).text,
			  span_show(list[*(const u32 *)b]).text);
}

static int list_disks(struct trace *t)
{
	u32 order[TRACE_MAX_VOLUMES], used = 0;

	for (u32 i = 0; i < t->names.count; i++)
		if (t->places[i].used)
			order[used++] = i;
	qsort_r(order, used, sizeof(*order), by_name, t->names.list);
	for (u32 i = 0; i < used; i++) {
		struct place *disk = &t->places[order[i]];

		disk->index = i;
		if (add_volume(t, t->names.list[order[i]], disk->size,
			       order[i]))
			return -1;
	}
	return 0;
}

static int finish_times(struct trace *t)
{
	struct trace_info *info = &t->info;

	if (t->far_early > UNSORTED_REQUESTS &&
	    t->far_early > info->totals.requests / 10) {
		t->source->line = t->far_early_line;
		return source_fail(
			t->source,
			"time goes back, and %llu requests are over a second out of order; sort the trace by time, or give --ignore-times",
			t->far_early);
	}
	if (t->early &&
	    store_note(t,
		       "requests out of order in time, each replayed with the one before it: %llu",
		       t->early))
		return -1;
	info->duration_ns = t->spool.last.time_ns;
	if (!info->duration_ns || !t->ties || t->exact_times)
		t->tick_ns = 0;
	if (!info->duration_ns && info->timed) {
		info->timed = false;
		return t->exact_times ?
			       0 :
			       store_note(t,
					  "its time never advances, so it is replayed as a trace with no times");
	}
	if (!t->tick_ns)
		return 0;
	info->duration_ns += t->tick_ns;
	return store_note(
		t,
		"its clock ticks every %llu ms, so the requests of each tick are spread evenly over it",
		t->tick_ns / 1000000);
}

int store_finish(struct trace *t)
{
	int err = spool_flush(&t->spool);

	t->source->line = 0;
	if (err)
		return spool_failed(t, err);
	if (!t->info.totals.requests)
		return source_fail(
			t->source,
			"this %s trace holds no requests: nothing in it reads or writes data",
			t->info.format);
	if (t->empty &&
	    store_note(t, "requests of no bytes, left out: %llu", t->empty))
		return -1;
	t->info.volumes = calloc(t->of_files ? 1 : t->names.count,
				 sizeof(*t->info.volumes));
	if (!t->info.volumes)
		return source_no_memory(t->source);
	if (finish_times(t) || (t->of_files ? lay_out_files(t) : list_disks(t)))
		return -1;
	names_free(&t->names);
	t->names = (struct names){};
	t->source = NULL;
	return 0;
}

void store_free(struct trace *t)
{
	if (!t)
		return;
	for (u32 i = 0; i < t->info.nr_volumes; i++)
		free(t->info.volumes[i].name);
	for (u32 i = 0; i < t->info.nr_notes; i++)
		free(t->notes[i]);
	if (t->spool.fd >= 0)
		close(t->spool.fd);
	names_free(&t->names);
	free((void *)t->info.name);
	free(t->info.volumes);
	free(t->places);
	free(t->totals);
	free(t);
}
