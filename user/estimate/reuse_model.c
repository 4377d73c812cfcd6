// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "constants.h"
#include "reuse_model.h"
#include "sim/engines/lru_stack.h"

/* Lines are classed by the doubling of depth at which the earlier runs had left them. */
#define SHALLOWEST_SHIFT 6
#define CLASS_CNT 9
#define DEEPEST (1 << (SHALLOWEST_SHIFT + CLASS_CNT - 1))

/* As rates for a reference, summed over the runs by their weights. */
struct rates {
	double firsts; /* in the second half of a run */
	double near; /* returns in its last third, after a sixth to a third of its length */
	double far; /* after a third to two thirds */
};

struct reuse_model {
	struct lru_stack *stack; /* of first touches alone, which is near enough */
	double weight;
	double run_refs;
	double run_lines;
	struct rates classes[CLASS_CNT];
};

struct visit {
	uint64_t line;
	uint16_t first_at;
	uint16_t last_at;
	uint16_t near_cnt;
	uint16_t far_cnt;
};

int reuse_model__new(struct reuse_model **out)
{
	struct reuse_model *returns = calloc(1, sizeof(*returns));

	if (!returns || lru_stack__new(DEEPEST, &returns->stack)) {
		free(returns);
		return -ENOMEM;
	}
	*out = returns;
	return 0;
}

void reuse_model__free(struct reuse_model *returns)
{
	if (returns)
		lru_stack__free(returns->stack);
	free(returns);
}

double reuse_model__memory(double line_cnt)
{
	return lru_stack__memory(DEEPEST, line_cnt);
}

/* @table has 2^@bits zeros, at least twice @cnt. Returns how many different lines there are. */
static size_t list_visits(const uint64_t *lines, size_t cnt, uint16_t *table, int bits,
			  struct visit *visits)
{
	size_t visit_cnt = 0;

	for (size_t at = 0; at < cnt; at++) {
		size_t slot = lines[at] * 0x9e3779b97f4a7c15ULL >> (64 - bits), sixths;
		struct visit *visit;

		while (table[slot] && visits[table[slot] - 1].line != lines[at])
			slot = (slot + 1) % (1UL << bits);
		if (!table[slot]) {
			visits[visit_cnt] = (struct visit){ lines[at], at, at, 0, 0 };
			table[slot] = ++visit_cnt;
		}
		visit = &visits[table[slot] - 1];
		sixths = 6 * (at - visit->last_at);
		if (sixths >= cnt && sixths < 4 * cnt && at >= cnt - cnt / 3)
			++*(sixths < 2 * cnt ? &visit->near_cnt : &visit->far_cnt);
		visit->last_at = at;
	}
	return visit_cnt;
}

static void add_visit(struct reuse_model *returns, const struct visit *visit, uint64_t depth,
		      size_t ref_cnt, double weight)
{
	size_t half = ref_cnt / 2, third = ref_cnt / 3;
	struct rates *rates;

	if (!(depth >> SHALLOWEST_SHIFT))
		return;
	rates = &returns->classes[63 - __builtin_clzll(depth < DEEPEST ? depth : DEEPEST) -
				  SHALLOWEST_SHIFT];
	rates->firsts += weight * (visit->first_at >= ref_cnt - half) / (double)half;
	rates->near += weight * visit->near_cnt / (double)third;
	rates->far += weight * visit->far_cnt / (double)third;
}

static int add_visits(struct reuse_model *returns, const struct visit *visits, size_t cnt,
		      size_t ref_cnt, double weight)
{
	struct lru_find finds[BATCH_SIZE];
	struct batch batch;
	int err = 0;

	returns->weight += weight;
	returns->run_refs += weight * (double)ref_cnt;
	returns->run_lines += weight * (double)cnt;
	for (; !err && cnt; visits += batch.cnt, cnt -= batch.cnt) {
		batch.cnt = cnt < BATCH_SIZE ? cnt : BATCH_SIZE;
		for (size_t i = 0; i < batch.cnt; i++)
			batch.lines[i] = visits[i].line;
		err = lru_stack__touch(returns->stack, &batch, finds);
		for (size_t i = 0; !err && i < batch.cnt; i++)
			add_visit(returns, &visits[i], finds[i].depth, ref_cnt, weight);
	}
	return err;
}

int reuse_model__add_sample(struct reuse_model *returns, const uint64_t *lines, size_t cnt,
			    double weight)
{
	struct visit *visits;
	uint16_t *table;
	int bits, err = -ENOMEM;

	if (cnt < MIN_MODELLED_REFS)
		return 0;
	bits = 65 - __builtin_clzll(cnt);
	table = calloc(1UL << bits, sizeof(*table));
	visits = malloc(cnt * sizeof(*visits));
	if (table && visits)
		err = add_visits(returns, visits, list_visits(lines, cnt, table, bits, visits), cnt,
				 weight);
	free(table);
	free(visits);
	return err;
}

/*
 * Lines that are drawn at random also return now and then, and the engines' old state has those
 * right. This is how many of the far returns that explains; the near band is half as wide.
 */
static double returns_by_chance(const struct reuse_model *returns, int class, double line_cnt)
{
	double depth = 1 << (SHALLOWEST_SHIFT + class),
	       firsts = returns->classes[class].firsts / returns->weight;
	double population =
		class < CLASS_CNT - 1 ? fmin(line_cnt - depth, depth) : line_cnt - depth;

	return firsts * firsts / (population >= 1 ? population : line_cnt) * returns->run_refs / 3;
}

/* Those of the lines that lay at least that deep. */
static struct rates rates_beyond(const struct reuse_model *returns, double capacity,
				 double line_cnt)
{
	double first_class = fmin(log2(capacity) - SHALLOWEST_SHIFT, CLASS_CNT - 1);
	struct rates sum = { 0 };

	for (int i = 0; returns->weight > 0 && i < CLASS_CNT; i++) {
		double part = fmin(fmax(i + 1 - first_class, 0), 1);

		sum.firsts += part * returns->classes[i].firsts;
		sum.near += part * (returns->classes[i].near -
				    returns_by_chance(returns, i, line_cnt) / 2);
		sum.far +=
			part * (returns->classes[i].far - returns_by_chance(returns, i, line_cnt));
	}
	return sum;
}

/*
 * If each further doubling of the delay brought as many returns as the far band, a line would be
 * met that many times for its one miss. Where the far band has fewer than the near one, they are
 * taken to go on fading, at half that pace, since two bands say little of a trend.
 */
double reuse_model__share_missing(const struct reuse_model *returns, double capacity,
				  double line_cnt)
{
	const struct rates rates = rates_beyond(returns, capacity, fmax(line_cnt, 1));
	double fading, room, doublings, later_returns;

	if (rates.firsts <= 0 || rates.far <= 0)
		return 1;
	room = fmax(capacity - returns->run_lines / returns->weight, 0);
	doublings = log2(1 + room * returns->weight / rates.firsts * returns->weight /
				     returns->run_refs);
	fading = rates.far < rates.near ? sqrt(rates.far / rates.near) : 1;
	later_returns =
		rates.far *
		(fading < 1 ? fading * (1 - pow(fading, doublings)) / (1 - fading) : doublings);
	return rates.firsts / (rates.firsts + later_returns);
}
