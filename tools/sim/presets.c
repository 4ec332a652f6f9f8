// SPDX-License-Identifier: GPL-2.0
#include "sim/presets.h"

#include "util/message.h"

#define RIG(ssd)                                \
	{                                       \
		"rig-ssd:" ssd, "rig-hdd:2800M" \
	}
#define VOLUME "volume_size=2700M,"
#define TURNS(extra)                                               \
	VOLUME "size=400M,offset=100M,stop=10s" extra,             \
		"size=400M,offset=700M,start=10s,stop=20s" extra,  \
		"size=400M,offset=1300M,start=20s,stop=30s" extra, \
		"size=400M,offset=1900M,start=30s,stop=40s" extra

static const struct sim_preset presets[] = {
	{ "hot",
	  "a hot region of 400 MiB appears",
	  RIG("1340M"),
	  { VOLUME "size=400M,stop=5s" } },
	{ "moving",
	  "the hot region moves every 10 s",
	  RIG("1340M"),
	  { TURNS("") } },
	{ "moving-rw",
	  "the same, with 30% writes",
	  RIG("1340M"),
	  { TURNS(",writes=30") } },
	{ "noisy",
	  "a hot region beside a uniform reader and a scan",
	  RIG("512M"),
	  { "offset=600M,size=400M,stop=15s", "size=2700M,depth=4,stop=15s",
	    "size=2700M,order=sequential,block=1M,depth=1,stop=15s" } },
	{ "steady",
	  "nine tenths of the reads go to a tenth of the volume",
	  RIG("340M"),
	  { "size=270M,depth=7,every=278us,stop=70s",
	    "offset=270M,size=2430M,depth=2,every=2500us,stop=70s" } },
	{ "zipf",
	  "Zipf-popular 4 KiB blocks, scattered over the volume",
	  RIG("280M"),
	  { "size=2700M,order=zipf,theta=1.1,stop=20s" } },
	{ "scan",
	  "sequential reads, which should move nothing",
	  RIG("600M"),
	  { "size=2700M,order=sequential,block=1M,depth=4,stop=30s" } },
	{ "saturate",
	  "hot reads at depth 256 saturate the fast tier",
	  RIG("1340M"),
	  { VOLUME "size=200M,depth=256,stop=9s" } },
	{ "targets",
	  "three volumes with targets, whose working sets trade places",
	  { "rig-nvme:128M", "rig-ssd:384M", "rig-hdd:2800M" },
	  { "volume=0,volume_size=800M,size=300M,every=1ms,stop=60s,target=500us",
	    "volume=0,offset=400M,size=60M,every=1ms,start=60s,stop=120s",
	    "volume=1,volume_size=800M,size=60M,every=1ms,stop=60s,target=700us",
	    "volume=1,offset=400M,size=300M,every=1ms,start=60s,stop=120s",
	    "volume=2,volume_size=800M,size=200M,every=1ms,stop=120s,target=3ms" } },
};

const struct sim_preset *sim_preset_find(const char *name)
{
	for (u32 i = 0; i < ARRAY_SIZE(presets); i++)
		if (!strcmp(name, presets[i].name))
			return &presets[i];
	fail("there is no workload '%s'; --list shows them all", name);
	return NULL;
}

void sim_print_workloads(FILE *out)
{
	for (u32 i = 0; i < ARRAY_SIZE(presets); i++) {
		const struct sim_preset *p = &presets[i];

		fprintf(out, "  %s: %s\n     ", p->name, p->summary);
		for (u32 j = 0; j < SIM_LEVELS && p->tiers[j]; j++)
			fprintf(out, " --tier %s", p->tiers[j]);
		for (u32 j = 0; j < SIM_PRESET_WORDS && p->streams[j]; j++)
			fprintf(out, "\n      --stream %s", p->streams[j]);
		fputc('\n', out);
	}
}
