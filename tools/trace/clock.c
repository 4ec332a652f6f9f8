// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "trace/clock.h"

#define MINUTE_NS (60 * SECOND_NS)
#define HOUR_NS (60 * MINUTE_NS)
#define DAY_NS (24 * HOUR_NS)
#define FIRST_YEAR 1971
#define LAST_YEAR 2200

static const char before_noon[] =
	"am,a.m.,a. m.,vorm.,上午,午前,오전,π.μ.,πμ,ص,öö,sa,dop.,de.";
static const char after_noon[] =
	"pm,p.m.,p. m.,nachm.,下午,午後,오후,μ.μ.,μμ,م,ös,ch,odp.,du.";

struct clock_reading {
	u64 ns;
	u64 period; /* after which it repeats, or 0 with a full date */
};

/* Takes up to @most digits, and returns how many. */
static size_t take_digits(struct span *s, size_t most, u32 *value)
{
	size_t n = 0;

	for (*value = 0; n < s->len && n < most && is_digit(s->at[n]); n++)
		*value = *value * 10 + (u32)(s->at[n] - '0');
	*s = span_from(*s, n);
	return n;
}

/* Takes one of @marks, if a digit follows it. */
static bool take_mark(struct span *s, const char *marks)
{
	if (s->len < 2 || !s->at[0] || !strchr(marks, s->at[0]) ||
	    !is_digit(s->at[1]))
		return false;
	*s = span_from(*s, 1);
	return true;
}

/* Passes over all up to the last digit before the hour. */
static void skip_date(struct span *s)
{
	const char *colon = memchr(s->at, ':', s->len);
	size_t end = colon ? colon - s->at : 0;

	while (end && is_digit(s->at[end - 1]))
		end--;
	while (end && !is_digit(s->at[end - 1]))
		end--;
	if (end)
		*s = span_trim(
			span_from(*s, end + !!strchr(",.T", s->at[end])));
}

/*
 * Only a date that starts with its year is used. In any other the order of
 * day and month is unknown, and midnights are counted as if there were none.
 */
static bool take_date(struct span *text, struct clock_reading *reading)
{
	struct span s = *text;
	u32 year, month, day;
	size_t year_digits = take_digits(&s, 4, &year);
	struct tm tm = {};

	if (year_digits < 4 || !take_mark(&s, "-/.") ||
	    !take_digits(&s, 2, &month) || !take_mark(&s, "-/.") ||
	    !take_digits(&s, 2, &day) ||
	    !(span_starts(s, " ") || span_starts(s, "T"))) {
		skip_date(text);
		return true;
	}
	*text = span_trim(span_from(s, 1));
	if (year < FIRST_YEAR || year > LAST_YEAR)
		return false;
	tm.tm_year = (int)year - 1900;
	tm.tm_mon = (int)month - 1;
	tm.tm_mday = (int)day;
	reading->ns = timegm(&tm) * SECOND_NS;
	reading->period = 0;
	return tm.tm_mon == (int)month - 1;
}

static u64 take_fraction(struct span *s)
{
	u32 value = 0, beyond;

	if (!take_mark(s, ".,"))
		return 0;
	for (size_t n = take_digits(s, 9, &value); n < 9; n++)
		value *= 10;
	take_digits(s, 9, &beyond);
	return value;
}

static bool apply_zone(struct span s, struct clock_reading *reading)
{
	bool east = s.at[0] == '+';
	u32 hours, minutes;
	u64 shift;

	if (!take_mark(&s, "+-") || take_digits(&s, 2, &hours) != 2)
		return false;
	take_mark(&s, ":");
	take_digits(&s, 2, &minutes);
	shift = hours * HOUR_NS + minutes * MINUTE_NS;
	if (!reading->period)
		reading->ns = east ? reading->ns - shift : reading->ns + shift;
	return !s.len;
}

/* An unknown word for the half of the day leaves a twelve-hour clock. */
static bool apply_word(struct span word, u32 *hour,
		       struct clock_reading *reading)
{
	if (!word.len || span_in(word, "z,utc,gmt"))
		return true;
	if (word.at[0] == '+' || word.at[0] == '-')
		return apply_zone(word, reading);
	for (size_t i = 0; i < word.len; i++)
		if (is_digit(word.at[i]))
			return false;
	if (*hour > 12)
		return true;
	if (span_in(word, after_noon))
		*hour = *hour % 12 + 12;
	else if (span_in(word, before_noon))
		*hour %= 12;
	else if (reading->period)
		reading->period = DAY_NS / 2;
	return true;
}

static bool parse(struct span s, struct clock_reading *reading)
{
	u32 hour, minute, second;
	struct span word;
	bool colon;

	*reading = (struct clock_reading){ .period = DAY_NS };
	if (!take_date(&s, reading))
		return false;
	for (word = (struct span){ s.at, 0 }; s.len && !is_digit(s.at[0]);
	     word.len++)
		s = span_from(s, 1);
	take_digits(&s, 3, &hour);
	colon = span_starts(s, ":");
	if (!take_mark(&s, ":.") || take_digits(&s, 2, &minute) != 2)
		return false;
	if (take_mark(&s, colon ? ":" : ".")) {
		if (take_digits(&s, 2, &second) != 2)
			return false;
	} else if (colon && reading->period && s.len && !is_blank(s.at[0])) {
		/* Excel saves a time with a fraction as mm:ss.0. */
		second = minute;
		minute = hour;
		hour = 0;
		reading->period = HOUR_NS;
	} else {
		return false;
	}
	reading->ns += take_fraction(&s);
	if ((word.len && s.len) || minute > 59 || second > 60 ||
	    !apply_word(span_trim(word.len ? word : s), &hour, reading))
		return false;
	reading->ns += hour * HOUR_NS + minute * MINUTE_NS + second * SECOND_NS;
	return true;
}

bool wall_clock_read(struct wall_clock *clock, struct span text, u64 *ns)
{
	struct clock_reading reading;

	if (!parse(text, &reading))
		return false;
	*ns = reading.ns;
	if (reading.period) {
		/* A little before the last is out of order, not a day later. */
		u64 slack = reading.period / 12;
		u64 earliest = clock->started ? clock->last - slack : DAY_NS;

		if (*ns < earliest)
			*ns += DIV_ROUND_UP(earliest - *ns, reading.period) *
			       reading.period;
	}
	clock->last = max(clock->last, *ns);
	clock->started = true;
	return true;
}
