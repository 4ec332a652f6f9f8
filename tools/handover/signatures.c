// SPDX-License-Identifier: GPL-2.0
/*
 * libblkid reads only files, and a volume that is being released is none. So it
 * is shown a sparse file in memory that has the image's two ends, in which each
 * signature is blanked to uncover the next.
 */
#include "handover/signatures.h"

#include <blkid/blkid.h>
#include <sys/mman.h>
#include <unistd.h>

#include "handover/steps.h"

static int cannot_probe(struct handover *h)
{
	return tier_fail(&h->error, -EIO, "Cannot look for signatures",
			 "%s: %s", the_disk(h)->name, strerror(errno));
}

static int fill(struct handover *h, image_fn image, int fd, u64 start, u64 end)
{
	for (; start < end; start += TIER_MARGIN_BYTES) {
		ssize_t bytes = min_t(u64, end - start, TIER_MARGIN_BYTES);
		int r = image(h, h->buffer, start, TIER_MARGIN_BYTES);

		if (r)
			return r;
		if (pwrite(fd, h->buffer, bytes, (off_t)start) != bytes)
			return cannot_probe(h);
	}
	return 0;
}

static int locate(struct handover *h, blkid_probe probe, u64 *offset)
{
	const char *text = "unknown";

	if (!blkid_probe_lookup_value(probe, "SBMAGIC_OFFSET", &text, NULL) ||
	    !blkid_probe_lookup_value(probe, "PTMAGIC_OFFSET", &text, NULL)) {
		*offset = strtoull(text, NULL, 10);
		return 1;
	}
	blkid_probe_lookup_value(probe, "TYPE", &text, NULL);
	return tier_fail(&h->error, -EOPNOTSUPP, "A signature cannot be hidden",
			 "libblkid does not say where the %s signature of %s lies",
			 text, the_disk(h)->name);
}

/* Returns 1 if there is one. */
static int first_signature(struct handover *h, int fd, u64 *offset)
{
	blkid_probe probe = blkid_new_probe();
	int r = -1;

	if (probe && !blkid_probe_set_device(probe, fd, 0, 0)) {
		blkid_probe_set_sectorsize(probe,
					   1U << the_disk(h)->block_shift);
		blkid_probe_set_superblocks_flags(probe,
						  BLKID_SUBLKS_TYPE |
							  BLKID_SUBLKS_MAGIC |
							  BLKID_SUBLKS_BADCSUM);
		blkid_probe_enable_partitions(probe, 1);
		blkid_probe_set_partitions_flags(probe,
						 BLKID_PARTS_MAGIC |
							 BLKID_PARTS_FORCE_GPT);
		r = blkid_do_probe(probe);
	}
	if (r < 0)
		r = cannot_probe(h);
	else
		r = r ? 0 : locate(h, probe, offset);
	blkid_free_probe(probe);
	return r;
}

static int list(struct handover *h, int fd, struct offsets *found)
{
	static const u8 zeros[TIER_BLOCK_SIZE];
	ssize_t block = 1L << the_disk(h)->block_shift;

	for (found->count = 0; found->count < MAX_MARKS; found->count++) {
		u64 *offset = &found->at[found->count];
		int r = first_signature(h, fd, offset);

		if (r <= 0)
			return r;
		if (pwrite(fd, zeros, block,
			   (off_t)(*offset - *offset % block)) != block)
			return cannot_probe(h);
	}
	return 0;
}

int probe_signatures(struct handover *h, image_fn image, struct offsets *found)
{
	int r, fd = memfd_create("ends", MFD_CLOEXEC);
	u64 bytes = the_disk(h)->bytes;

	r = fd < 0 || ftruncate(fd, (off_t)bytes) ? cannot_probe(h) : 0;
	if (!r)
		r = fill(h, image, fd, 0, min_t(u64, bytes, HEAD_BYTES));
	if (!r)
		r = fill(h, image, fd, tail_start(h), bytes);
	if (!r)
		r = list(h, fd, found);
	if (fd >= 0)
		close(fd);
	return r;
}
