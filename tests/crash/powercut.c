// SPDX-License-Identifier: GPL-2.0
/*
 * powercut check RECORDING CUTS
 *   Cuts the power so many times, all over the recording, and judges each.
 * powercut pick RECORDING SEED DIRECTORY
 *   Judges one cut, writes the members to DIRECTORY/NUMBER, and lists the pool.
 * powercut bereave RECORDING SEED DIRECTORY
 *   The same, for a pool that is to start without a member above the slowest tier.
 * powercut dump RECORDING
 */
#include <err.h>
#include <malloc.h>

#include "world.h"

static const char *const op_names[] = { "read", "write", "zero", "discard",
					"flush" };

/* Cuts crowd where metadata is being written, and where promises are made. */
static u32 weight_of(const struct world *world, u32 index)
{
	const struct event *event = &world->recording->events[index];
	const struct event *first =
		&world->recording->events[event->what.submission];
	const struct disk_event *what = &event->what;

	if (what->type == EVENT_NOTE)
		return 32;
	if (what->op == OP_READ)
		return 0;
	if (first->metadata)
		return what->sector < BLANK_SECTORS ? 16 : 4;
	return what->op == OP_FLUSH || what->fua ? 3 : 1;
}

/* Steps to the start, and returns the weight of all that follows. */
static u64 wind_up(struct world *world)
{
	u64 total = 0;
	u32 i;

	while (!world->started && world->now < world->recording->count)
		world_step(world);
	for (i = world->now; i < world->recording->count; i++)
		total += weight_of(world, i);
	if (!total)
		errx(2, "nothing happens in the recording");
	return total;
}

static void print_requests(const struct recording *recording)
{
	u32 i, counts[ARRAY_SIZE(op_names)] = {}, fua = 0, faults = 0;

	for (i = 0; i < recording->count; i++) {
		const struct disk_event *what = &recording->events[i].what;

		faults += what->type == EVENT_FAIL &&
			  what->device < RECORD_DISKS;
		if (what->type != EVENT_SUBMIT || what->device < RECORD_DISKS)
			continue;
		counts[what->op]++;
		fua += what->fua;
	}
	for (i = 0; i < ARRAY_SIZE(op_names); i++)
		printf(" %s=%u", op_names[i], counts[i]);
	printf(" fua=%u faults=%u\n", fua, faults);
}

static void check(struct world *world, u64 cuts)
{
	u64 total = wind_up(world), passed = 0, done = 0;
	const struct tally *tally = &world->tally;

	while (world->now < world->recording->count) {
		passed += weight_of(world, world->now);
		world_step(world);
		for (; done < cuts * passed / total; done++) {
			cut_power(world, done);
			judge_all(world);
		}
	}
	printf("%llu cut states, %llu also with a member gone, in %u events;",
	       done, tally->bereft, world->now);
	printf(" pairs=%llu settled=%llu disbelieved=%llu stranded=%llu lost=%llu;",
	       tally->pairs, tally->settled, tally->disbelieved,
	       tally->stranded, tally->lost);
	printf(" lines=%llu parts=%llu noted=%llu doubted=%llu;", tally->lines,
	       tally->parts, tally->noted, tally->doubted);
	print_requests(world->recording);
}

static void save_disk(const struct world *world, unsigned int number,
		      const char *directory)
{
	static u8 bytes[BLANK_SECTORS * SECTOR_BYTES];
	const struct disk *disk = &world->disk[number];
	char path[4096];
	u32 sector;
	FILE *file;

	snprintf(path, sizeof(path), "%s/%u", directory, number);
	file = fopen(path, "w");
	if (!file)
		err(2, "%s", path);
	for (sector = 0; sector < disk->medium.sectors;
	     sector += BLANK_SECTORS) {
		u32 count = min_t(u32, disk->medium.sectors - sector,
				  BLANK_SECTORS);

		recording_expand(world->recording, disk->remains + sector,
				 count, bytes);
		fwrite(bytes, SECTOR_BYTES, count, file);
	}
	if (ferror(file) || fclose(file))
		err(2, "%s", path);
	printf("disk %u %u %u\n", number, disk->tier, disk->medium.sectors);
}

static bool is_member(const struct world *world, const struct disk *disk)
{
	unsigned int m;

	if (!world->store)
		return disk->membership != OUTSIDE;
	tier_for_each_member(&world->store->label, m) {
		if (world->store->device[m] == disk)
			return true;
	}
	return false;
}

static void list_stranded(const struct world *world,
			  const struct tier_volume_state *volume)
{
	vslot_t slot, end;

	for (slot = 0; slot < volume->slots; slot = end + 1) {
		for (end = slot;
		     end < volume->slots && cut_strands(world, volume, end);)
			end++;
		if (end > slot)
			printf("stranded %s %u %u\n", volume->name,
			       slot * world->slot_sectors,
			       (end - slot) * world->slot_sectors);
	}
}

static void list_volumes(const struct world *world)
{
	unsigned int i;

	if (!world->store)
		printf("volume %u %s %u\n", RECORD_DISKS, TIER_DEFAULT_NAME,
		       world->volume[0].announced);
	for (i = 0; i < ARRAY_SIZE(world->volume); i++) {
		const struct volume *volume = &world->volume[i];
		const struct tier_volume_state *found = cut_volume(world,
								   volume);

		if (!found)
			continue;
		printf("volume %u %s %llu\n", RECORD_DISKS + i, volume->name,
		       found->sectors);
		if (!world->gone && volume->survives == ~0UL)
			printf("safe %u\n", RECORD_DISKS + i);
		list_stranded(world, found);
	}
}

/* One that has had faults, if any has. */
static unsigned int choose_loss(const struct world *world, u64 seed)
{
	unsigned long disks = cut_upper_disks(world);

	disks = disks & world->faulty ?: disks;
	for (seed = seed / 2 % hweight_long(disks); seed; seed--)
		disks &= disks - 1;
	return __ffs(disks);
}

static void pick(struct world *world, u64 seed, const char *directory,
		 bool bereave)
{
	u64 goal = ((seed + 1) * 0x9e3779b97f4a7c15ULL >> 32) *
			   wind_up(world) >>
		   32;
	u64 passed = 0;
	unsigned int i;

	while (passed <= goal || (bereave && world->opening)) {
		passed += weight_of(world, world->now);
		world_step(world);
	}
	cut_power(world, seed);
	judge(world, 0);
	for (i = 0; i < RECORD_DISKS; i++) {
		if (is_member(world, &world->disk[i]))
			save_disk(world, i, directory);
	}
	if (bereave) {
		i = choose_loss(world, seed);
		if (!judge(world, BIT(i)))
			errx(2, "disk %u is the second to go", i);
		printf("absent %u\n", i);
	}
	list_volumes(world);
}

static void dump(const struct recording *recording)
{
	static const char *const types[] = { "submit", "complete", "fail" };
	u32 i;

	for (i = 0; i < recording->count; i++) {
		const struct event *event = &recording->events[i];
		const struct disk_event *what = &event->what;

		if (event->note) {
			printf("%u note %s", i, event->note);
			continue;
		}
		printf("%u %s #%u device %u %s%s %u+%u", i, types[what->type],
		       what->submission, what->device, op_names[what->op],
		       what->fua ? "-fua" : "", what->sector, what->sectors);
		if (event->words)
			printf(" %#llx", event->words[0]);
		putchar('\n');
	}
}

int main(int argc, char **argv)
{
	static struct recording recording;
	static struct world world = { .recording = &recording };
	const char *command = argc >= 3 ? argv[1] : "";

	/* Each load takes and frees megabytes: spare them the page faults. */
	mallopt(M_MMAP_THRESHOLD, 32 << 20);
	mallopt(M_TRIM_THRESHOLD, 256 << 20);

	if (*command)
		recording_read(&recording, argv[2]);
	if (argc == 4 && !strcmp(command, "check"))
		check(&world, strtoull(argv[3], NULL, 10));
	else if (argc == 5 && !strcmp(command, "pick"))
		pick(&world, strtoull(argv[3], NULL, 10), argv[4], false);
	else if (argc == 5 && !strcmp(command, "bereave"))
		pick(&world, strtoull(argv[3], NULL, 10), argv[4], true);
	else if (argc == 3 && !strcmp(command, "dump"))
		dump(&recording);
	else
		errx(2,
		     "usage: check RECORDING CUTS | pick|bereave RECORDING SEED DIRECTORY | dump RECORDING");
	return 0;
}
