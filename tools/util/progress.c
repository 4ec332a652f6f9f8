// SPDX-License-Identifier: GPL-2.0
#include "util/progress.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "util/monotonic.h"
#include "util/units.h"

#define SECOND 1000000000ULL
#define REDRAW (SECOND / 5)
#define LOG_INTERVAL (10 * SECOND)
#define BAR "########################"
#define BAR_WIDTH ((int)sizeof(BAR) - 1)

void progress_start(struct progress *bar, const char *label)
{
	*bar = (struct progress){
		.label = label,
		.started = monotonic_ns(),
		.terminal = isatty(STDERR_FILENO),
	};
	bar->due = bar->started + SECOND / 2;
}

void progress_start_bytes(struct progress *bar, const char *label)
{
	progress_start(bar, label);
	bar->bytes = true;
	bar->due = bar->started;
}

static void draw(const struct progress *bar, const char *line)
{
	struct winsize size = {};

	if (!bar->terminal) {
		fprintf(stderr, "%s\n", line);
		return;
	}
	/* A line that wraps could not be drawn over. */
	ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
	fprintf(stderr, "\r%.*s\033[K", size.ws_col ? size.ws_col - 1 : 79,
		line);
}

void progress_update(struct progress *bar, uint64_t done, uint64_t total)
{
	double share = done < total ? (double)done / (double)total : 1;
	char line[256], sizes[80] = "", left[48] = "";
	uint64_t now = monotonic_ns();

	if (!bar->updated)
		bar->first = done;
	bar->updated = true;
	if (now < bar->due || !(bar->terminal || bar->bytes))
		return;
	bar->due = now + (bar->terminal ? REDRAW : LOG_INTERVAL);
	bar->drawn = true;

	if (bar->bytes)
		snprintf(sizes, sizeof(sizes), "  %s of %s",
			 size_text(done).text, size_text(total).text);
	if (done > bar->first && done < total) {
		double seconds = (double)(now - bar->started) / SECOND *
				 (double)(total - done) /
				 (double)(done - bar->first);

		snprintf(left, sizeof(left), "  %s left",
			 time_text(((uint64_t)seconds + 1) * SECOND).text);
	}
	if (total)
		snprintf(line, sizeof(line), "%s [%-*.*s] %3d%%%s%s",
			 bar->label, BAR_WIDTH, (int)(share * BAR_WIDTH), BAR,
			 (int)(share * 100), sizes, left);
	else
		snprintf(line, sizeof(line), "%s: %s", bar->label,
			 size_text(done).text);
	draw(bar, line);
}

void progress_finish(struct progress *bar)
{
	if (bar->drawn && bar->terminal)
		fputs("\r\033[K", stderr);
	bar->drawn = false;
}
