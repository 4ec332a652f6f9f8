// SPDX-License-Identifier: GPL-2.0
#include "map/map.h"

struct tier_tickets tier_map_tickets(struct tier_map *map)
{
	return (struct tier_tickets){
		.read = tier_gate_ticket(&map->reads),
		.write = tier_gate_ticket(&map->writes),
	};
}

bool tier_map_passed(struct tier_map *map, struct tier_tickets tickets)
{
	return tier_gate_passed(&map->reads, tickets.read) &&
	       tier_gate_passed(&map->writes, tickets.write);
}

void tier_map_listen(struct tier_map *map, struct tier_listener *listener,
		     work_func_t run)
{
	INIT_WORK(&listener->work, run);
	list_add(&listener->link, &map->listeners);
}

void tier_map_wake(struct tier_map *map, struct tier_listener *listener)
{
	queue_work(map->wq, &listener->work);
}

void tier_map_progress(void *context)
{
	struct tier_listener *listener;
	struct tier_map *map = context;

	list_for_each_entry(listener, &map->listeners, link)
		tier_map_wake(map, listener);
}
