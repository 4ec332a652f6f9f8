// SPDX-License-Identifier: GPL-2.0
#include "admin/scrub.h"
#include "device/failure.h"
#include "device/flush.h"
#include "device/health.h"
#include "format/remains.h"
#include "map/changes.h"
#include "map/damage.h"
#include "map/parts.h"
#include "space/homes.h"
#include "space/pairs.h"
#include "wlog/lines.h"

#define SECTORS_A_CALL (SZ_32M >> SECTOR_SHIFT)
#define SLOTS_A_CALL 65536
#define BLOCK_SECTORS (TIER_BLOCK_SIZE >> SECTOR_SHIFT)
/* A disk takes long to fail a read, so close in with few of them. */
#define NARROWING 8
/* The look at rewritten slots takes no more than this share of the time. */
#define RECHECK_SHARE 16

/* A chunk or less of one slot. Each bitmap has a bit for each of its sectors. */
struct piece {
	struct tier_scrub *scrub;
	struct tier_pool *pool;
	struct tier_vmap *volume;
	vslot_t slot;
	u32 offset;
	u32 sectors;
	struct page *pages[TIER_CHUNK_SECTORS / PAGE_SECTORS];
	DECLARE_BITMAP(failed,
		       TIER_CHUNK_SECTORS); /* at the place that was read last */
	DECLARE_BITMAP(poison, TIER_CHUNK_SECTORS);
	unsigned long found[TIER_FINDINGS][BITS_TO_LONGS(TIER_CHUNK_SECTORS)];
};

static void destroy_piece(struct piece *p)
{
	unsigned int i;

	for (i = 0; p && i < ARRAY_SIZE(p->pages) && p->pages[i]; i++)
		__free_page(p->pages[i]);
	kfree(p);
}

static struct piece *create_piece(struct tier_scrub *scrub)
{
	struct piece *p = kzalloc(sizeof(*p), GFP_NOIO);
	unsigned int i;

	if (!p)
		return NULL;
	p->scrub = scrub;
	p->pool = scrub->volume->pool;
	p->volume = &scrub->volume->map;
	for (i = 0; i < ARRAY_SIZE(p->pages); i++) {
		p->pages[i] = alloc_page(GFP_NOIO);
		if (!p->pages[i]) {
			destroy_piece(p);
			return NULL;
		}
	}
	return p;
}

static void read_done(struct bio *bio)
{
	complete(bio->bi_private);
}

static bool read_member(struct piece *p, mslot_t mslot, sector_t sector,
			u32 sectors)
{
	struct tier_members *members = p->pool->members;
	u32 i, pages = DIV_ROUND_UP(sectors, PAGE_SECTORS);
	DECLARE_COMPLETION_ONSTACK(done);
	struct bio *bio;

	bio = bio_alloc_bioset(tier_member_of(members, mslot)->bdev, pages,
			       REQ_OP_READ, GFP_NOIO, &members->bios);
	bio->bi_iter.bi_sector = sector;
	bio->bi_private = &done;
	bio->bi_end_io = read_done;
	for (i = 0; i < pages; i++)
		__bio_add_page(bio, p->pages[i],
			       min_t(u32, sectors - i * PAGE_SECTORS,
				     PAGE_SECTORS)
				       << SECTOR_SHIFT,
			       0);
	tier_child_begin(members, bio, tier_mslot_member(mslot));
	submit_bio(bio);
	wait_for_completion_io(&done);
	return !tier_child_end(members, bio);
}

static bool read_sectors(struct piece *p, mslot_t mslot, u32 at, u32 sectors)
{
	u32 i;

	if (!read_member(p, mslot,
			 tier_mslot_start(p->pool->members, mslot) + p->offset +
				 at,
			 sectors))
		return false;
	for (i = 0; p->volume->ever_lost && i < sectors; i++) {
		u8 *data = page_address(p->pages[i / PAGE_SECTORS]);

		if (tier_is_poison(p->pool->path->poison,
				   data + (i % PAGE_SECTORS << SECTOR_SHIFT)))
			__set_bit(at + i, p->poison);
	}
	return true;
}

static void read_place(struct piece *p, mslot_t mslot)
{
	u32 at = 0, step = TIER_CHUNK_SECTORS, wide_until = 0;

	bitmap_zero(p->failed, TIER_CHUNK_SECTORS);
	p->scrub->read += p->sectors;
	while (at < p->sectors) {
		u32 n = min(step, p->sectors - at);

		if (read_sectors(p, mslot, at, n)) {
			at += n;
		} else if (n > BLOCK_SECTORS) {
			step = max_t(u32,
				     round_up(n / NARROWING, BLOCK_SECTORS),
				     BLOCK_SECTORS);
			wide_until = at + n;
		} else {
			tier_member_fault(p->pool->members,
					  tier_mslot_member(mslot),
					  TIER_FAULT_READ);
			bitmap_set(p->failed, at, n);
			at += n;
		}
		if (at >= wide_until)
			step = TIER_CHUNK_SECTORS;
	}
}

static sector_t start_of(const struct piece *p)
{
	return tier_slot_start(p->pool->members, p->slot) + p->offset;
}

/* What reads as errors whatever the places give. */
static void add_lost(struct piece *p)
{
	unsigned long *unreadable = p->found[TIER_FOUND_UNREADABLE];
	struct tier_damage *damage = p->pool->map->damage;
	u32 i;

	bitmap_or(unreadable, unreadable, p->poison, p->sectors);
	if (!tier_damage_check(damage, tier_range_of(p->volume, start_of(p),
						     p->sectors)))
		return;
	for (i = 0; i < p->sectors; i++) {
		if (tier_damage_check(damage,
				      tier_range_of(p->volume, start_of(p) + i,
						    1)))
			__set_bit(i, unreadable);
	}
}

static void ask_for_rescue(struct piece *p, mslot_t place)
{
	struct tier_map *map = p->pool->map;
	unsigned long flags = tier_map_lock(map);

	if (tier_slot_place(p->volume, p->slot) == place)
		tier_homes_suspect(tier_map_space(map), place, 1);
	tier_map_unlock(map, flags);
	tier_worker_wake(&p->pool->mover_worker);
}

/* Inside the gate. An unrecorded home may be given away, so it can only vouch. */
static void read_places(struct piece *p, mslot_t place)
{
	unsigned long *mendable = p->found[TIER_FOUND_MENDABLE];
	unsigned long *unreadable = p->found[TIER_FOUND_UNREADABLE];
	struct tier_space *space = tier_map_space(p->pool->map);
	struct tier_members *members = p->pool->members;
	mslot_t copy = tier_good_copy(space, place);
	bool believed = tier_member_of(members, place)->bdev &&
			!(tier_on_failed(members, place) &&
			  tier_second(space, place));

	bitmap_fill(unreadable, p->sectors);
	if (believed) {
		read_place(p, place);
		bitmap_and(unreadable, unreadable, p->failed, p->sectors);
		bitmap_copy(mendable, p->failed, p->sectors);
	}
	if (!copy)
		bitmap_zero(mendable, p->sectors);
	if (!copy || (!tier_second(space, place) &&
		      bitmap_empty(unreadable, p->sectors)))
		return;
	read_place(p, copy);
	bitmap_and(unreadable, unreadable, p->failed, p->sectors);
	bitmap_or(mendable, mendable, p->failed, p->sectors);
	bitmap_andnot(mendable, mendable, unreadable, p->sectors);
	if (!bitmap_empty(mendable, p->sectors))
		ask_for_rescue(p, place);
}

static void report(struct piece *p)
{
	unsigned int finding, start, end;

	for (finding = 0; p->scrub->found && finding < TIER_FINDINGS;
	     finding++) {
		for_each_set_bitrange(start, end, p->found[finding], p->sectors)
			p->scrub->found(p->scrub, finding, start_of(p) + start,
					end - start);
	}
}

/* Returns whether all of it can be read, and the slot is still at @place. */
static bool scrub_piece(struct piece *p, mslot_t place)
{
	struct tier_gate *gate = &p->pool->map->reads;
	unsigned int side = tier_gate_enter(gate);
	mslot_t now = tier_slot_place(p->volume, p->slot);

	memset(p->found, 0, sizeof(p->found));
	bitmap_zero(p->poison, TIER_CHUNK_SECTORS);
	if (now)
		read_places(p, now);
	tier_gate_leave(gate, side);
	add_lost(p);
	report(p);
	return now == place &&
	       bitmap_empty(p->found[TIER_FOUND_UNREADABLE], p->sectors);
}

static struct tier_target target_at(struct piece *p, mslot_t mslot)
{
	return (struct tier_target){
		mslot, tier_flushes_failed(p->pool->members, mslot)
	};
}

/* Poison never comes back to a slot that stays mapped. */
static void declare_whole(struct piece *p, struct tier_target place)
{
	struct tier_map *map = p->pool->map;
	unsigned long flags = tier_map_lock(map);

	if (tier_writable(map->members) &&
	    !tier_slot_busy(p->volume, p->slot) &&
	    tier_slot_place(p->volume, p->slot) == place.mslot &&
	    !tier_on_failed(map->members, place.mslot) &&
	    tier_flushes_failed(map->members, place.mslot) ==
		    place.flushes_failed &&
	    tier_changes_reserve(map->changes))
		tier_changes_mend(map->changes, p->volume, p->slot, place,
				  target_at(p, tier_second(tier_map_space(map),
							   place.mslot)),
				  true);
	else if (tier_writable(map->members))
		WRITE_ONCE(p->scrub->volume->inlet.rewritten, true);
	tier_map_unlock(map, flags);
}

/* The first line from *@key on that only the write log has. Inside the gate. */
static bool find_line(struct piece *p, u64 key, u64 end,
		      struct tier_dirty_line *found, struct tier_spot *spot)
{
	struct tier_wlog *wlog = p->pool->wlog;
	unsigned long flags = tier_map_lock(wlog->map);
	const struct tier_dirty_line *line;

	tier_for_each_dirty(line, wlog->lines, key, end) {
		if (!tier_dirty_is_down(wlog, line))
			break;
	}
	if (line) {
		*found = *line;
		*spot = tier_wlog_spot(wlog, line->position);
	}
	tier_map_unlock(wlog->map, flags);
	return line;
}

static void scrub_lines(struct piece *p, sector_t start, u32 size)
{
	u64 key = tier_key(p->volume->id, start), end = key + size;
	struct tier_gate *gate = &p->pool->map->reads;
	struct tier_dirty_line line;
	struct tier_spot spot;

	while (key < end) {
		unsigned int side = tier_gate_enter(gate);
		bool found = find_line(p, key, end, &line, &spot);
		bool bad = found && (line.damaged ||
				     !read_member(p, spot.mslot, spot.sector,
						  line.sectors));

		tier_gate_leave(gate, side);
		if (!found)
			return;
		p->scrub->read += line.sectors;
		key = tier_dirty_end(&line);
		if (!bad)
			continue;
		tier_member_fault(p->pool->members,
				  tier_mslot_member(spot.mslot),
				  TIER_FAULT_READ);
		p->scrub->found(p->scrub, TIER_FOUND_UNREADABLE,
				tier_key_address(line.node.key), line.sectors);
	}
}

static void scrub_slot(struct piece *p, vslot_t slot)
{
	struct tier_members *members = p->pool->members;
	sector_t start = tier_slot_start(members, slot);
	u32 size = min_t(u64, tier_slot_sectors(members),
			 p->volume->sectors - start);
	struct tier_target place = target_at(p,
					     tier_slot_place(p->volume, slot));
	bool whole = true, lost = tier_slots_lost(p->volume, slot, 1);

	p->slot = slot;
	if (p->scrub->found && !tier_slots_clean(p->volume, slot, 1))
		scrub_lines(p, start, size);
	if (!place.mslot) {
		if (lost && p->scrub->found)
			p->scrub->found(p->scrub, TIER_FOUND_UNREADABLE, start,
					size);
		return;
	}
	for (p->offset = 0; p->offset < size && (whole || p->scrub->found);
	     p->offset += p->sectors) {
		unsigned long flags = tier_map_lock(p->pool->map);
		bool written;

		p->sectors = tier_map_written(p->pool->map, p->volume,
					      start_of(p),
					      min(size - p->offset,
						  TIER_CHUNK_SECTORS),
					      &written);
		tier_map_unlock(p->pool->map, flags);
		if (written)
			whole &= scrub_piece(p, place.mslot);
	}
	if (lost && whole)
		declare_whole(p, place);
}

int tier_scrub(struct tier_scrub *scrub, struct tier_error *error)
{
	u32 budget = SLOTS_A_CALL;
	struct piece *p;

	if (scrub->volume->pool->suspended)
		return tier_fail(error, -EBUSY, "Pool is suspended",
				 "resume it first");
	p = create_piece(scrub);
	if (!p)
		return tier_fail(error, -ENOMEM, "Out of memory",
				 "no memory for a scrub");
	for (scrub->read = 0; scrub->slot < scrub->end &&
			      scrub->read < SECTORS_A_CALL && budget--;
	     scrub->slot++) {
		if (scrub->found || tier_slots_lost(p->volume, scrub->slot, 1))
			scrub_slot(p, scrub->slot);
		cond_resched();
	}
	destroy_piece(p);
	return 0;
}

/* The lock is let go between the parts, so the volume is looked up for each. */
static bool recheck_part(struct tier_pool *pool, u16 id,
			 struct tier_scrub *scrub)
{
	struct tier_error error;
	bool more = false;

	mutex_lock(&pool->admin_lock);
	scrub->volume = pool->volume[id];
	if (scrub->volume &&
	    (scrub->slot || READ_ONCE(scrub->volume->inlet.rewritten))) {
		if (!scrub->slot)
			WRITE_ONCE(scrub->volume->inlet.rewritten, false);
		scrub->end = scrub->volume->map.slots;
		if (tier_scrub(scrub, &error))
			WRITE_ONCE(scrub->volume->inlet.rewritten, true);
		else
			more = scrub->slot < scrub->end;
	}
	mutex_unlock(&pool->admin_lock);
	return more;
}

void tier_scrub_rewritten(struct work_struct *work)
{
	struct tier_pool *pool = container_of(work, struct tier_pool,
					      rechecker.work);
	unsigned long start = jiffies;
	u16 id;

	for (id = 0; id < TIER_MAX_VOLUMES; id++) {
		struct tier_scrub scrub = {};

		while (recheck_part(pool, id, &scrub))
			cond_resched();
	}
	WRITE_ONCE(pool->recheck_rest, RECHECK_SHARE * (jiffies - start));
}
