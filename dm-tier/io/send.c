// SPDX-License-Identifier: GPL-2.0
#include "io/send.h"

/* Zeros that a write waits for must not be throttled as background I/O. */
#define URGENCY (REQ_SYNC | REQ_IDLE | REQ_META | REQ_PRIO | REQ_SWAP)

static void part_done(struct tier_io *io)
{
	if (atomic_dec_and_test(&io->write.pending))
		io->write.done(io);
}

static void child_done(struct bio *child, blk_status_t *result)
{
	struct tier_io *io = child->bi_private;
	struct tier_map *map = io_map(io);
	unsigned int m = tier_child_of(child)->member;

	if (child->bi_status && bio_op(child) == REQ_OP_WRITE_ZEROES) {
		WRITE_ONCE(map->members->member[m].refuses_zeros, true);
		WRITE_ONCE(io->write.zeros_refused, true);
	}
	if (child->bi_status)
		WRITE_ONCE(*result, child->bi_status);
	tier_child_end(map->members, child);
	part_done(io);
}

static struct tier_write *write_of(struct bio *child)
{
	return &((struct tier_io *)child->bi_private)->write;
}

static void place_done(struct bio *child)
{
	child_done(child, &write_of(child)->status);
}

static void second_done(struct bio *child)
{
	child_done(child, &write_of(child)->second_status);
}

static void mirror_done(struct bio *child)
{
	child_done(child, &write_of(child)->moving.mirror_status);
}

static void send_child(struct tier_io *io, struct bio *child, mslot_t mslot,
		       u32 offset)
{
	child->bi_iter.bi_sector = tier_mslot_start(io_members(io), mslot) +
				   offset;
	child->bi_private = io;
	if (mslot == io->write.place.mslot)
		child->bi_end_io = place_done;
	else if (mslot == io->write.second.mslot)
		child->bi_end_io = second_done;
	else
		child->bi_end_io = mirror_done;
	atomic_inc(&io->write.pending);
	if (tier_child_begin(io_members(io), child, tier_mslot_member(mslot)))
		tier_io_submit(io, child);
}

static void add_filler(struct bio *bio, struct page *page, u32 sectors)
{
	while (sectors) {
		u32 n = min_t(u32, sectors, PAGE_SECTORS);

		__bio_add_page(bio, page, n << SECTOR_SHIFT, 0);
		sectors -= n;
	}
}

static struct bio *new_child(struct tier_io *io, mslot_t mslot,
			     unsigned int vecs, blk_opf_t opf)
{
	struct tier_map *map = io_map(io);
	struct bio *child, *bio = tier_bio_of(io);

	child = bio_alloc_bioset(tier_member_of(map->members, mslot)->bdev,
				 vecs, opf, GFP_NOIO, &map->members->bios);
	child->bi_ioprio = bio->bi_ioprio;
	bio_clone_blkg_association(child, bio);
	return child;
}

static void send_filler(struct tier_io *io, mslot_t mslot, struct page *page,
			u32 offset, u32 sectors)
{
	blk_opf_t opf = REQ_OP_WRITE | (tier_bio_of(io)->bi_opf & URGENCY);

	if (io->flags & TIER_IO_SUPERSEDES)
		opf |= REQ_FUA;
	while (sectors) {
		u32 n = min_t(u32, sectors, BIO_MAX_VECS * PAGE_SECTORS);
		struct bio *child = new_child(io, mslot,
					      DIV_ROUND_UP(n, PAGE_SECTORS),
					      opf);

		add_filler(child, page, n);
		send_child(io, child, mslot, offset);
		offset += n;
		sectors -= n;
	}
}

static void send_zeros(struct tier_io *io, mslot_t mslot, u32 offset,
		       u32 sectors)
{
	struct tier_member *member = tier_member_of(io_members(io), mslot);
	blk_opf_t opf = tier_bio_of(io)->bi_opf;
	struct bio *child;

	/* Zeros that outdate dirty lines need FUA, since a flush may fail and drop them. */
	if (!sectors || io->flags & TIER_IO_SUPERSEDES ||
	    !bdev_write_zeroes_sectors(member->bdev) ||
	    READ_ONCE(member->refuses_zeros)) {
		send_filler(io, mslot, ZERO_PAGE(0), offset, sectors);
		return;
	}
	child = new_child(io, mslot, 0,
			  REQ_OP_WRITE_ZEROES |
				  (opf & (URGENCY | REQ_NOUNMAP)));
	child->bi_iter.bi_size = sectors << SECTOR_SHIFT;
	send_child(io, child, mslot, offset);
}

static void send_data(struct tier_io *io, mslot_t mslot)
{
	struct tier_map *map = io_map(io);
	struct bio *bio = tier_bio_of(io);

	if (bio_op(bio) == REQ_OP_WRITE_ZEROES)
		send_zeros(io, mslot, tier_io_offset(io), io->event.sectors);
	else
		send_child(io,
			   bio_alloc_clone(tier_member_of(map->members, mslot)
						   ->bdev,
					   bio, GFP_NOIO, &map->members->bios),
			   mslot, tier_io_offset(io));
}

/* Zeros and data go out as one request, if they fit one. */
static void send_padded(struct tier_io *io, mslot_t mslot)
{
	u32 from = io->write.from, end = tier_io_offset(io) + io->event.sectors;
	u32 before = tier_io_offset(io) - from, after = io->write.to - end;
	struct bio *child, *bio = tier_bio_of(io);
	struct bvec_iter iter;
	struct bio_vec vec;
	unsigned int vecs = 0;

	if (before + after && bio_op(bio) == REQ_OP_WRITE)
		vecs = DIV_ROUND_UP(before, PAGE_SECTORS) + bio_segments(bio) +
		       DIV_ROUND_UP(after, PAGE_SECTORS);
	if (!vecs || vecs > BIO_MAX_VECS) {
		send_zeros(io, mslot, from, before);
		send_data(io, mslot);
		send_zeros(io, mslot, end, after);
		return;
	}

	child = new_child(io, mslot, vecs, bio->bi_opf);
	add_filler(child, ZERO_PAGE(0), before);
	bio_for_each_segment(vec, bio, iter)
		__bio_add_page(child, vec.bv_page, vec.bv_len, vec.bv_offset);
	add_filler(child, ZERO_PAGE(0), after);
	send_child(io, child, mslot, from);
}

/* What it leaves out stays lost, as far as the volume goes. */
static void send_with_poison(struct tier_io *io, mslot_t mslot)
{
	struct page *poison = virt_to_page(io->inlet->path->poison);
	u32 before = tier_io_offset(io), end = before + io->event.sectors;
	u32 inside = tier_io_slot_sectors(io);

	send_filler(io, mslot, poison, 0, before);
	send_data(io, mslot);
	send_filler(io, mslot, poison, end, inside - end);
	send_zeros(io, mslot, inside,
		   tier_slot_sectors(io_members(io)) - inside);
}

static void send_to(struct tier_io *io, mslot_t mslot)
{
	u32 sectors = tier_slot_sectors(io_members(io));

	if (!mslot)
		return;
	if (io->write.poisons)
		send_with_poison(io, mslot);
	else
		send_padded(io, mslot);
	if (io->write.job.count > 1)
		send_zeros(io, mslot, sectors,
			   (io->write.job.count - 1) * sectors);
}

void tier_write_send(struct tier_io *io, void (*done)(struct tier_io *io))
{
	struct tier_write *write = &io->write;

	write->done = done;
	atomic_set(&write->pending, 1);
	send_to(io, write->place.mslot);
	send_to(io, write->second.mslot);
	send_to(io, write->moving.mirror);
	part_done(io);
}
