// SPDX-License-Identifier: GPL-2.0
#include "io/own.h"
#include "io/entry.h"

static void own_end(struct bio *bio)
{
	struct tier_own_io *own = container_of(bio, struct tier_own_io, bio);

	tier_io_end(NULL, bio, &bio->bi_status);
	own->done(own);
}

void tier_own_write(struct tier_own_io *own, struct tier_inlet *inlet,
		    u32 flags)
{
	struct bio *bio = &own->bio;

	own->io = (struct tier_io){
		.inlet = inlet,
		.event = {
			.sector = bio->bi_iter.bi_sector,
			.sectors = bio_sectors(bio),
			.volume = inlet->volume->id,
			.flags = TIER_EVENT_WRITE,
		},
		.voided = READ_ONCE(inlet->volume->voided),
		.flags = TIER_IO_OWN | flags,
	};
	bio->bi_private = bio;
	bio->bi_end_io = own_end;
	tier_io_dispatch(bio);
}
