// SPDX-License-Identifier: GPL-2.0
#include "handover-rig.h"

#include "store-assert.h"

#define SECTOR 512U
#define STOCK_SECTORS 65536U
#define SIGNED (STOCK_SECTORS - MAX_SIGNATURES)

/* A sector that is none of the stock, and lives as long as its machine. */
struct scrap {
	struct scrap *next;
	u8 data[SECTOR];
};

/* Distinct sectors that begin with their index, the signatures last. */
static u32 stock[STOCK_SECTORS][SECTOR / sizeof(u32)];
static const u8 zeros[SECTOR];

static sector_t stock_sector(u32 index)
{
	if (!stock[index][1]) {
		stock[index][0] = index;
		for (u32 i = 1; i < ARRAY_SIZE(*stock); i++)
			stock[index][i] = (index + i) * 2654435761U | 1;
	}
	return (const u8 *)stock[index];
}

static sector_t any_sector(void)
{
	return stock_sector(rig_random(SIGNED));
}

static sector_t intern(struct machine *machine, const u8 *data)
{
	u32 index = *(const u32 *)data;
	struct scrap *scrap;

	if (!index && !memcmp(data, zeros, SECTOR))
		return NULL;
	if (index < STOCK_SECTORS && !memcmp(data, stock[index], SECTOR))
		return (const u8 *)stock[index];
	scrap = malloc(sizeof(*scrap));
	assert_non_null(scrap);
	scrap->next = machine->scraps;
	machine->scraps = scrap;
	return memcpy(scrap->data, data, SECTOR);
}

static u32 block_sectors(const struct machine *machine)
{
	return machine->shape->block_shift == 12 ? 8 : 1;
}

static void check_range(const struct drive *drive, u64 offset, u64 bytes)
{
	assert_int_equal((offset | bytes) %
				 (block_sectors(drive->machine) * SECTOR),
			 0);
	assert_true(offset + bytes <= drive->sectors * SECTOR);
}

static int step(struct machine *machine)
{
	if (machine->observer)
		machine->observer(machine);
	return ++machine->steps == machine->failing_step ? -EIO : 0;
}

static int drive_read(void *device, void *data, u64 offset, size_t bytes)
{
	const struct drive *drive = device;

	check_range(drive, offset, bytes);
	for (size_t at = 0; at < bytes; at += SECTOR) {
		sector_t sector = drive->cached[(offset + at) / SECTOR];

		memcpy((u8 *)data + at, sector ? sector : zeros, SECTOR);
	}
	return 0;
}

static void persist(struct drive *drive, u64 sector, u64 count)
{
	memcpy(drive->durable + sector, drive->cached + sector,
	       count * sizeof(sector_t));
}

/* NULL @data is zeros. */
static int drive_write(void *device, const void *data, u64 offset, size_t bytes)
{
	struct drive *drive = device;
	u64 first = offset / SECTOR;

	check_range(drive, offset, bytes);
	/* What is overwritten in a cache may have reached the medium before. */
	if (rig_random(2))
		persist(drive, first, bytes / SECTOR);
	for (size_t i = 0; i < bytes / SECTOR; i++)
		drive->cached[first + i] =
			data ? intern(drive->machine,
				      (const u8 *)data + i * SECTOR) :
			       NULL;
	drive->dirty++;
	return step(drive->machine);
}

static int drive_zero(void *device, u64 offset, u64 bytes)
{
	return drive_write(device, NULL, offset, bytes);
}

static int drive_flush(void *device)
{
	struct drive *drive = device;
	int r = drive->dirty ? step(drive->machine) : 0;

	if (r || !drive->dirty)
		return r;
	persist(drive, 0, drive->sectors);
	drive->dirty = 0;
	return 0;
}

/* A durable write makes nothing else durable, and a batch is cut as a whole. */
static void transfer(struct tier_host *host, struct tier_transfer *batch,
		     unsigned int count)
{
	struct tier_transfer *t;

	for (t = batch; t < batch + count; t++) {
		u64 offset = t->block << TIER_BLOCK_SHIFT;
		size_t bytes = (size_t)t->count << TIER_BLOCK_SHIFT;

		t->error =
			t->write ?
				drive_write(t->device, t->data, offset, bytes) :
				drive_read(t->device, t->data, offset, bytes);
	}
	for (t = batch; t < batch + count; t++) {
		struct drive *drive = t->device;

		if (!t->write || t->error)
			continue;
		persist(drive, t->block * 8, t->count * 8ULL);
		drive->dirty--;
	}
}

static void fill_randomly(void *bytes, size_t count)
{
	while (count--)
		((u8 *)bytes)[count] = rig_random(256);
}

static struct tier_host host = { .transfer = transfer,
				 .random = fill_randomly };

static struct machine *machine_of(const struct handover *h)
{
	return ((struct drive *)h->devices->device)->machine;
}

static int find_signatures(struct handover *h, image_fn image,
			   struct offsets *found)
{
	const struct shape *shape = machine_of(h)->shape;

	for (unsigned int i = 0; i < shape->nr_signatures; i++) {
		u64 at = shape->signature[i], skip = at % TIER_BLOCK_SIZE;

		assert_int_equal(image(h, h->buffer, at - skip,
				       TIER_BLOCK_SIZE),
				 0);
		if (!memcmp(h->buffer + skip, stock_sector(SIGNED + i), SECTOR))
			found->at[found->count++] = at;
	}
	return 0;
}

static int approve(struct handover *h)
{
	return machine_of(h)->refuse ? -ECANCELED : 0;
}

static void ignore_progress(struct handover *h, u64 done, u64 total)
{
}

static const struct handover_ops ops = {
	.read = drive_read,
	.write = drive_write,
	.zero = drive_zero,
	.flush = drive_flush,
	.signatures = find_signatures,
	.approve = approve,
	.progress = ignore_progress,
};

static sector_t *new_table(const sector_t *from, u64 sectors)
{
	sector_t *table = malloc(sectors * sizeof(*table));

	assert_non_null(table);
	for (u64 i = 0; !from && i < sectors; i++)
		table[i] = any_sector();
	return from ? memcpy(table, from, sectors * sizeof(*table)) : table;
}

static struct machine *machine_with_junk(const struct shape *shape)
{
	struct machine *machine = calloc(1, sizeof(*machine));

	assert_non_null(machine);
	machine->shape = shape;
	while (machine->count < MACHINE_DRIVES &&
	       shape->bytes[machine->count]) {
		struct drive *drive = &machine->drive[machine->count];

		drive->machine = machine;
		drive->sectors = shape->bytes[machine->count++] / SECTOR;
		drive->cached = new_table(NULL, drive->sectors);
		drive->durable = new_table(drive->cached, drive->sectors);
	}
	return machine;
}

static void invent_volume(struct machine *machine, u64 sectors)
{
	const struct shape *shape = machine->shape;

	machine->volume_sectors = sectors;
	machine->volume = new_table(NULL, sectors);
	for (unsigned int i = 0; i < shape->nr_signatures; i++)
		machine->volume[shape->signature[i] / SECTOR] =
			stock_sector(SIGNED + i);
}

struct machine *machine_with_disk(const struct shape *shape)
{
	struct machine *machine = machine_with_junk(shape);
	struct drive *disk = machine->drive;

	invent_volume(machine, disk->sectors);
	memcpy(disk->cached, machine->volume, disk->sectors * sizeof(sector_t));
	persist(disk, 0, disk->sectors);
	return machine;
}

static bool has_label(struct drive *drive)
{
	u64 block[TIER_BLOCK_SIZE / sizeof(u64)];
	struct tier_label label;

	for (u64 i = 0; i < TIER_LABELS; i++) {
		drive_read(drive, block, TIER_LABEL_BLOCK(i) * sizeof(block),
			   sizeof(block));
		if (!tier_label_decode(&label, block))
			return true;
	}
	return false;
}

static unsigned int list_devices(struct machine *machine,
				 struct tier_candidate *devices, bool all)
{
	static const char *const names[] = { "disk", "fast", "other" };
	unsigned int count = 0;

	for (unsigned int i = 0; i < machine->count; i++) {
		devices[count] = (struct tier_candidate){
			.device = &machine->drive[i],
			.name = names[i],
			.bytes = machine->drive[i].sectors * SECTOR,
			.block_shift = max_t(u8, machine->shape->block_shift,
					     9),
			.tier = !all ? 0 :
				i    ? i :
				       machine->count,
		};
		count += all || !i || has_label(&machine->drive[i]);
	}
	return count;
}

static bool holds_log(const struct tier_label *label, unsigned int m, u32 slot)
{
	unsigned int c;

	tier_for_each_copy(label, c) {
		struct tier_span span = tier_copy_span(label, &label->copy[c]);

		if (label->copy[c].member == m && slot >= span.first &&
		    slot < span.end)
			return true;
	}
	return false;
}

/* Every slot that can hold data, in a random order. */
static mslot_t *shuffled_slots(const struct tier_label *label)
{
	mslot_t *slots = calloc(tier_pool_slots(label), sizeof(*slots));
	unsigned int m;
	u32 count = 0;

	assert_non_null(slots);
	tier_for_each_member(label, m) {
		struct tier_span span = tier_member_span(label, m);

		for (u32 slot = span.first; slot < span.end; slot++) {
			u32 place = rig_random(count + 1);

			if (holds_log(label, m, slot))
				continue;
			slots[count++] = slots[place];
			slots[place] = tier_mslot(m, slot);
		}
	}
	return slots;
}

static sector_t *place_of(const struct tier_store *store, u64 sector)
{
	unsigned int shift = store->label.slot_shift - TIER_SECTOR_SHIFT;
	mslot_t mslot = store->state.volume[0]->map[sector >> shift];
	const struct drive *drive = store->device[tier_mslot_member(mslot)];

	if (mslot == TIER_UNMAPPED)
		return NULL;
	return drive->cached + ((u64)tier_mslot_number(mslot) << shift) +
	       sector % BIT(shift);
}

static void scatter_volume(struct machine *machine, struct tier_store *store)
{
	struct tier_volume_state *volume = store->state.volume[0];
	mslot_t *slots = shuffled_slots(&store->label);

	for (vslot_t slot = 0; slot < volume->slots; slot++) {
		if (rig_random(100) >= machine->shape->unmapped_percent)
			volume->map[slot] = slots[slot];
	}
	for (u64 sector = 0; sector < volume->sectors; sector++) {
		sector_t *place = place_of(store, sector);

		if (place)
			*place = machine->volume[sector];
		else
			machine->volume[sector] = NULL;
	}
	free(slots);
}

struct machine *machine_with_pool(const struct shape *shape)
{
	struct machine *machine = machine_with_junk(shape);
	struct tier_store *store = tier_store_create(&host);
	struct tier_candidate devices[MACHINE_DRIVES];
	unsigned int count = list_devices(machine, devices, true);
	u64 bytes = shape->volume_bytes;

	assert_ok(tier_plan_pool(store, devices, count, "tank",
				 shape->slot_size, &machine->error));
	if (!bytes)
		bytes = min(shape->bytes[0], tier_pool_capacity(&store->label) *
						     shape->slot_size);
	invent_volume(machine, bytes / SECTOR);
	assert_ok(tier_state_set_volume(&store->state, &store->label, 0,
					TIER_DEFAULT_NAME, bytes / SECTOR));
	scatter_volume(machine, store);
	for (struct drive *d = machine->drive; d < machine->drive + count;
	     d++) {
		assert_ok(drive_zero(d, 0, TIER_MARGIN_BYTES));
		assert_ok(drive_flush(d));
	}
	assert_ok(tier_store_format(store));
	tier_store_destroy(store);
	machine->steps = 0;
	return machine;
}

struct machine *machine_copy(const struct machine *machine)
{
	struct machine *copy = malloc(sizeof(*copy));

	assert_non_null(copy);
	*copy = *machine;
	copy->scraps = NULL;
	copy->steps = 0;
	copy->cuts++;
	copy->volume = new_table(machine->volume, machine->volume_sectors);
	for (struct drive *d = copy->drive; d < copy->drive + copy->count;
	     d++) {
		d->machine = copy;
		d->cached = new_table(d->cached, d->sectors);
		d->durable = new_table(d->durable, d->sectors);
	}
	return copy;
}

/* Each device keeps none, all, or some share of what it had not flushed. */
void machine_cut_power(struct machine *machine)
{
	static const u32 percent_kept[] = { 0, 0, 5, 50, 50, 95, 100 };
	u32 block = block_sectors(machine);

	for (struct drive *d = machine->drive;
	     d < machine->drive + machine->count; d++) {
		u32 kept = percent_kept[rig_random(ARRAY_SIZE(percent_kept))];

		for (u64 at = 0; d->dirty && at < d->sectors; at += block) {
			if ((block > 1 || d->cached[at] != d->durable[at]) &&
			    rig_random(100) < kept)
				persist(d, at, block);
		}
		memcpy(d->cached, d->durable, d->sectors * sizeof(sector_t));
		d->dirty = 0;
	}
}

void machine_free(struct machine *machine)
{
	while (machine->scraps) {
		struct scrap *scrap = machine->scraps;

		machine->scraps = scrap->next;
		free(scrap);
	}
	for (unsigned int i = 0; i < machine->count; i++) {
		free(machine->drive[i].cached);
		free(machine->drive[i].durable);
	}
	free(machine->volume);
	free(machine);
}

/* A NULL @command is adoption. */
static int run(struct machine *machine, int (*command)(struct handover *))
{
	struct tier_candidate devices[MACHINE_DRIVES];
	struct handover h = {
		.ops = &ops,
		.host = &host,
		.devices = devices,
		.count = list_devices(machine, devices, !command),
	};
	int r = command ? command(&h) :
			  handover_adopt(&h, "tank", machine->shape->slot_size);

	machine->error = h.error;
	return r;
}

int machine_adopt(struct machine *machine)
{
	return run(machine, NULL);
}

int machine_release(struct machine *machine)
{
	return run(machine, handover_release);
}

int machine_resume(struct machine *machine)
{
	return run(machine, handover_resume);
}

unsigned int machine_labelled_others(struct machine *machine)
{
	struct tier_candidate devices[MACHINE_DRIVES];

	return list_devices(machine, devices, false) - 1;
}

struct tier_store *machine_load(struct machine *machine)
{
	struct tier_store *store = tier_store_create(&host);
	struct tier_candidate devices[MACHINE_DRIVES];
	unsigned int count = list_devices(machine, devices, false);

	for (unsigned int i = 0; i < count; i++)
		assert_ok(tier_probe(&host, &devices[i]));
	if (!tier_assemble(store, devices, count, 0, &machine->error) &&
	    store->label.phase == TIER_PHASE_ACTIVE &&
	    !tier_store_load(store, &machine->error))
		return store;
	tier_store_destroy(store);
	return NULL;
}

static bool shows(const struct machine *machine, unsigned int i)
{
	return machine->drive->cached[machine->shape->signature[i] / SECTOR] ==
	       stock_sector(SIGNED + i);
}

bool disk_shows_signature(const struct machine *machine)
{
	for (unsigned int i = 0; i < machine->shape->nr_signatures; i++) {
		if (shows(machine, i))
			return true;
	}
	return false;
}

bool disk_is_volume(const struct machine *machine)
{
	return !memcmp(machine->drive->cached, machine->volume,
		       machine->volume_sectors * sizeof(sector_t));
}

static bool may_be_marked(const struct machine *machine, u64 sector)
{
	u32 block = block_sectors(machine);

	for (unsigned int i = 0; i < machine->shape->nr_signatures; i++) {
		if (machine->shape->signature[i] / SECTOR / block ==
		    sector / block)
			return true;
	}
	return sector < block;
}

void assert_disk_is_honest(const struct machine *machine)
{
	if (!disk_shows_signature(machine))
		return;
	if (shows(machine, 0))
		assert_true(disk_is_volume(machine));
	for (u64 at = 0; at < machine->volume_sectors; at++) {
		if (machine->drive->cached[at] != machine->volume[at])
			assert_true(may_be_marked(machine, at));
	}
}

void machine_use_disk(struct machine *machine)
{
	struct drive *disk = machine->drive;

	if (!disk_shows_signature(machine) && !disk_is_volume(machine))
		return;
	for (u64 at = rig_random(16); at < machine->volume_sectors;
	     at += 1 + rig_random(16)) {
		if (may_be_marked(machine, at))
			continue;
		machine->volume[at] = any_sector();
		disk->cached[at] = machine->volume[at];
	}
	persist(disk, 0, disk->sectors);
}

bool verify_active_pool(struct machine *machine)
{
	struct tier_store *store = machine_load(machine);

	if (!store)
		return false;
	assert_int_equal(store->state.volume[0]->sectors,
			 machine->volume_sectors);
	assert_int_equal(store->label.block_shift,
			 max_t(u8, machine->shape->block_shift, 9));
	for (u64 sector = 0; sector < machine->volume_sectors; sector++) {
		sector_t *place = place_of(store, sector);

		if ((place ? *place : NULL) != machine->volume[sector])
			fail_msg("sector %llu of the volume is wrong", sector);
	}
	tier_store_destroy(store);
	return true;
}
