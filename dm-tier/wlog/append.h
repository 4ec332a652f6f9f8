/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Appends entries. Each is one write, with FUA, so nothing in the write log ever waits
 * for a flush, or can be lost with one that fails. Entries end in the order of their
 * positions: that of the log is then the order in which their writers heard of them.
 */
#ifndef DM_TIER_WLOG_APPEND_H
#define DM_TIER_WLOG_APPEND_H

#include "wlog/wlog.h"

/* What a note's records must leave unused of the block that they are put in. */
#define TIER_NOTE_SPARE SECTOR_SIZE

struct tier_wlog_write {
	struct list_head link;
	struct tier_wlog *wlog;
	struct tier_disk_entry entry;
	struct page *header;
	struct tier_spot spot;
	/* As it ends: first with the map lock, and then without. Any context. */
	void (*ending)(struct tier_wlog_write *write);
	void (*ended)(struct tier_wlog_write *write);
	bool sent; /* if not, it has left nothing in the log */
	bool failed;
	bool done;
};

/* These two take a page for its header, and give back one that was not used. */
bool tier_wlog_prepare(struct tier_wlog *wlog, struct tier_wlog_write *write,
		       gfp_t gfp);
void tier_wlog_unprepare(struct tier_wlog_write *write);

/*
 * With the map lock: gives it a position, and completes its entry, of which the caller has
 * set what it says. False if that would leave less than @spare sectors of the span.
 */
bool tier_wlog_reserve(struct tier_wlog_write *write, u64 spare);
/*
 * Then writes it. The body is a copy of the data of @source, whose pages may change in
 * flight; or that of a note is in the header's page, from its second sector on. May sleep.
 */
void tier_wlog_send(struct tier_wlog_write *write, struct bio *source);

#endif
