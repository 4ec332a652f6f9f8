// SPDX-License-Identifier: GPL-2.0
#include "support/unit/handover-machine.h"

#include "support/unit/store-assert.h"

/* A sector that is none of the stock, and lives as long as its machine. */
struct scrap {
	struct scrap *next;
	u8 data[SECTOR];
};

/* Distinct sectors that begin with their index, the signatures last. */
static u32 stock[STOCK_SECTORS][SECTOR / sizeof(u32)];
static const u8 zeros[SECTOR];

sector_t stock_sector(u32 index)
{
	if (!stock[index][1]) {
		stock[index][0] = index;
		for (u32 i = 1; i < ARRAY_SIZE(*stock); i++)
			stock[index][i] = (index + i) * 2654435761U | 1;
	}
	return (const u8 *)stock[index];
}

sector_t any_sector(void)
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

u32 block_sectors(const struct machine *machine)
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

int drive_read(void *device, void *data, u64 offset, size_t bytes)
{
	const struct drive *drive = device;

	check_range(drive, offset, bytes);
	if (drive->bad_sector && drive->bad_sector * SECTOR - offset < bytes)
		return -EIO;
	for (size_t at = 0; at < bytes; at += SECTOR) {
		sector_t sector = drive->cached[(offset + at) / SECTOR];

		memcpy((u8 *)data + at, sector ? sector : zeros, SECTOR);
	}
	return 0;
}

void drive_persist(struct drive *drive, u64 sector, u64 count)
{
	memcpy(drive->durable + sector, drive->cached + sector,
	       count * sizeof(sector_t));
}

int drive_write(void *device, const void *data, u64 offset, size_t bytes)
{
	struct drive *drive = device;
	u64 first = offset / SECTOR;

	check_range(drive, offset, bytes);
	/* What is overwritten in a cache may have reached the medium before. */
	if (rig_random(2))
		drive_persist(drive, first, bytes / SECTOR);
	for (size_t i = 0; i < bytes / SECTOR; i++)
		drive->cached[first + i] =
			data ? intern(drive->machine,
				      (const u8 *)data + i * SECTOR) :
			       NULL;
	drive->dirty++;
	return step(drive->machine);
}

int drive_zero(void *device, u64 offset, u64 bytes)
{
	return drive_write(device, NULL, offset, bytes);
}

int drive_flush(void *device)
{
	struct drive *drive = device;
	int r = drive->dirty ? step(drive->machine) : 0;

	if (r || !drive->dirty)
		return r;
	drive_persist(drive, 0, drive->sectors);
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
		drive_persist(drive, t->block * 8, t->count * 8ULL);
		drive->dirty--;
	}
}

static void fill_randomly(void *bytes, size_t count)
{
	while (count--)
		((u8 *)bytes)[count] = rig_random(256);
}

struct tier_host drive_host = { .transfer = transfer, .random = fill_randomly };

sector_t *new_table(const sector_t *from, u64 sectors)
{
	sector_t *table = malloc(sectors * sizeof(*table));

	assert_non_null(table);
	for (u64 i = 0; !from && i < sectors; i++)
		table[i] = any_sector();
	return from ? memcpy(table, from, sectors * sizeof(*table)) : table;
}

struct machine *machine_with_junk(const struct shape *shape)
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
				drive_persist(d, at, block);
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
