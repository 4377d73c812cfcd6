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

static void estimate(const struct life_table *table, struct survival *out)
{
	/* Of the watches that last into each bin. */
	double weights[TIME_BIN_CNT + 1] = { 0 }, squares[TIME_BIN_CNT + 1] = { 0 };
	double share = 1, log_variance = 0, one_watch = 1;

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
		double reused = table->bins[at].reused,
		       reused_squares = table->bins[at].reused_squares;
		/* On average, a censored watch was there for half of its last bin. */
		double at_risk = weights[at] - table->bins[at].censored / 2;
		double hazard = fmin(reused / at_risk, 1), left = at_risk - reused;

		/*
		 * The table ends where censoring has left too few, each of which stands for many.
		 */
		if (weights[at] * weights[at] < MIN_WATCHES_AT_RISK * squares[at] &&
		    weights[at] < share * weights[0] / 2)
			break;
		one_watch = share * squares[at] / weights[at] / weights[at];
		share *= 1 - hazard;
		if (hazard < 1 && left > 0)
			log_variance += (reused_squares * (1 - hazard) * (1 - hazard) +
					 (squares[at] - reused_squares) * hazard * hazard) /
					(left * left);
		/*
		 * Where few watches or none stay away, the next one would make all the difference.
		 */
		out->shares[at] = (float)share;
		out->errors[at] = (float)fmax(share * sqrt(log_variance),
					      fmin(one_watch, 1 / out->watch_cnt));
		out->bin_cnt++;
	}
}

/*
 * Four registers cover half of a line, so some reuses are overlooked. The unused words that were
 * watched show how much sooner a line comes back than its used words do. Those that were not
 * watched are taken to shorten the times further, in the same way.
 */
void survival__from_tables(const struct life_table *of_lines,
			   const struct life_table *of_used_words, struct survival *out)
{
	struct survival used;
	double ratio = 1;

	estimate(of_lines, out);
	estimate(of_used_words, &used);
	for (int at = 0; at < out->bin_cnt; at++) {
		float factor;

		if (at < used.bin_cnt && used.shares[at] > 0)
			ratio = fmin(out->shares[at] / used.shares[at], 1);
		factor = (float)pow(ratio, UNWATCHED_WORDS_POWER);
		out->shares[at] *= factor;
		out->errors[at] *= factor;
	}
	/* That overshoots while hot lines are still coming back, but not once they all have. */
	for (int at = out->bin_cnt - 1; at > 0; at--)
		out->shares[at - 1] = fmaxf(out->shares[at - 1], out->shares[at]);
}

bool survival__is_usable(const struct survival *survival)
{
	return survival->watch_cnt >= MIN_WATCHES;
}

/*
 * A plateau for two doublings of time, and then a fall within one. Random reuse cannot have both.
 */
bool survival__has_cliff(const struct survival *survival)
{
	const int doubling = TIME_BINS_PER_DOUBLING;
	const float *shares = survival->shares;

	for (int at = 2 * doubling; at < survival->bin_cnt; at++) {
		/* A table ends early once no line is left. */
		int after =
			at + doubling < survival->bin_cnt ? at + doubling : survival->bin_cnt - 1;

		if (shares[at] >= MIN_PLATEAU_SHARE * shares[at - 2 * doubling] &&
		    shares[after] + 2 * survival->errors[at] <= MAX_CLIFF_SHARE * shares[at])
			return true;
	}
	return false;
}
