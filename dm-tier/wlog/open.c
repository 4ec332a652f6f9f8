// SPDX-License-Identifier: GPL-2.0
#include "wlog/open.h"
#include "wlog/admit.h"

#define RESERVED_HEADERS 8

struct tier_wlog *tier_wlog_create(struct tier_map *map,
				   struct tier_wlog_state *found,
				   struct tier_worker *steward,
				   struct tier_backlog *backlog)
{
	struct tier_wlog *wlog = tier_calloc(1, sizeof(*wlog));

	if (!wlog)
		return NULL;
	wlog->map = map;
	wlog->steward = steward;
	wlog->backlog = backlog;
	wlog->secret = found->secret;
	wlog->span = found->span;
	wlog->leases = found->leases;
	wlog->lines = &found->lines;
	wlog->head = found->head;
	wlog->sure = found->head;
	wlog->limit = tier_wlog_held(wlog);
	wlog->in_doubt = tier_wlog_in_doubt(found);
	wlog->closing = found->strays || found->incomplete ||
			found->trust != TIER_WLOG_WHOLE;
	INIT_LIST_HEAD(&wlog->in_flight);
	INIT_LIST_HEAD(&wlog->going);
	INIT_LIST_HEAD(&wlog->superseding);
	tier_admit_init(wlog);
	if (!mempool_init_page_pool(&wlog->headers, RESERVED_HEADERS, 0))
		return wlog;
	tier_free(wlog);
	return NULL;
}

void tier_wlog_destroy(struct tier_wlog *wlog)
{
	if (!wlog)
		return;
	tier_dirty_clear(&wlog->ghosts);
	mempool_exit(&wlog->headers);
	tier_free(wlog);
}
