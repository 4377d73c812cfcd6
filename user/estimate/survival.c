// SPDX-License-Identifier: GPL-2.0
/* Life tables of reuse times, and the share of lines that stay away for each time. */
#include <math.h>
#include <string.h>

#include "constants.h"
#include "survival.h"

void life_table__add(struct life_table *table, struct reuse_time time, double weight)
{
	double bin = ceil(TIME_BINS_PER_DOUBLING * log2(fmax((double)time.ns / FIRST_BIN_NS, 1)));
	int at = (int)fmin(bin, TIME_BIN_CNT - 1);

	/* Beyond the last bin, all that counts is that the line stayed away until then. */
	if (time.has_happened && bin < TIME_BIN_CNT) {
		table->bins[at].reused += (float)weight;
		table->bins[at].reused_squares += (float)(weight * weight);
	} else {
		table->bins[at].censored += (float)weight;
		table->bins[at].censored_squares += (float)(weight * weight);
	}
}

void life_table__fade(struct life_table *table, double factor)
{
	for (int at = 0; at < TIME_BIN_CNT; at++) {
		table->bins[at].reused *= (float)factor;
		table->bins[at].censored *= (float)factor;
		table->bins[at].reused_squares *= (float)(factor * factor);
		table->bins[at].censored_squares *= (float)(factor * factor);
	}
}

/*
 * The variance of the survival's logarithm is the sum of the squares of what each watch has done to
 * it. Greenwood's formula is simpler, but far too high where heavy watches all end early, as those
 * of hot lines do. For each unit of its weight, a watch raises the logarithm in each bin that it
 * outlasts, and lowers it in that of its reuse.
 */
struct influences {
	double of_survivor; /* for a unit of weight */
	double ended_squares; /* summed over the watches that have ended */
};

static void estimate(const struct life_table *table, struct survival *out)
{
	/* Of the watches that last into each bin. */
	double weights[TIME_BIN_CNT + 1] = { 0 }, squares[TIME_BIN_CNT + 1] = { 0 };
	struct influences influences = { 0 };
	double share = 1;

	for (int at = TIME_BIN_CNT - 1; at >= 0; at--) {
		weights[at] = weights[at + 1] + table->bins[at].reused + table->bins[at].censored;
		squares[at] = squares[at + 1] + table->bins[at].reused_squares +
			      table->bins[at].censored_squares;
	}
	memset(out, 0, sizeof(*out));
	if (squares[0] <= 0)
		return;
	out->watch_cnt = (float)(weights[0] * weights[0] / squares[0]);

	for (int at = 0; at < TIME_BIN_CNT && weights[at] > 0; at++) {
		const struct life_bin *bin = &table->bins[at];
		/* On average, a censored watch was there for half of its last bin. */
		double at_risk = weights[at] - bin->censored / 2, left = at_risk - bin->reused;
		double one_watch = share * squares[at] / weights[at] / weights[at], log_variance;

		/* The table ends where censoring has left too few, which stand for many. */
		if (weights[at] * weights[at] < MIN_WATCHES_AT_RISK * squares[at] &&
		    weights[at] < share * weights[0] / 2)
			break;
		share *= fmax(left, 0) / at_risk;
		if (left > 0) {
			influences.of_survivor += 1 / left - 1 / at_risk;
			influences.ended_squares +=
				bin->reused_squares * pow(1 / left - influences.of_survivor, 2) +
				bin->censored_squares * pow(influences.of_survivor, 2);
		}
		log_variance =
			influences.ended_squares + squares[at + 1] * pow(influences.of_survivor, 2);
		out->shares[at] = (float)share;
		/* Where few watches or none stay away, the next would make all the difference. */
		out->errors[at] = (float)fmax(share * sqrt(log_variance),
					      fmin(one_watch, 1 / out->watch_cnt));
		out->bin_cnt++;
	}
}

/*
 * By how many bins the likely words alone reach the share of @watched at @at later. Two more words
 * can at most halve a time.
 */
static double bins_gained(const struct survival *watched, const struct survival *likely, int at)
{
	double share = watched->shares[at];

	for (int later = at; later <= at + TIME_BINS_PER_DOUBLING; later++) {
		if (later >= likely->bin_cnt)
			return fmax(later - 1 - at, 0);
		if (likely->shares[later] > share)
			continue;
		if (later == at || likely->shares[later - 1] <= share)
			return later - at;
		return later - at -
		       (share - likely->shares[later]) /
			       (likely->shares[later - 1] - likely->shares[later]);
	}
	return TIME_BINS_PER_DOUBLING;
}

/*
 * Four registers cover half of a line, so some reuses are overlooked. If a program uses the words
 * of a line independently, twice the words halve every time, however often the line is used. If it
 * keeps to the likely words, more gain nothing. The step from the likely words, usually two, to all
 * four shows which it is, and the step from four to eight is taken to gain as much again.
 */
void survival__from_tables(const struct life_table *of_lines,
			   const struct life_table *of_likely_words, struct survival *out)
{
	double places[TIME_BIN_CNT]; /* to which the bins of the watched words move */
	struct survival watched, likely;

	estimate(of_lines, &watched);
	estimate(of_likely_words, &likely);
	*out = watched;
	for (int at = 0; at < watched.bin_cnt; at++) {
		places[at] = at - bins_gained(&watched, &likely, at);
		if (at)
			places[at] = fmax(places[at], places[at - 1]);
	}
	for (int at = 0, from = 0; at < watched.bin_cnt; at++) {
		int to;
		float part;

		while (from + 1 < watched.bin_cnt && places[from + 1] <= at)
			from++;
		to = from + 1 < watched.bin_cnt ? from + 1 : from;
		part = to > from ? (float)((at - places[from]) / (places[to] - places[from])) : 0;
		out->shares[at] = (1 - part) * watched.shares[from] + part * watched.shares[to];
		out->errors[at] = (1 - part) * watched.errors[from] + part * watched.errors[to];
	}
}

bool survival__is_usable(const struct survival *survival)
{
	return survival->watch_cnt >= MIN_WATCHES;
}
