// SPDX-License-Identifier: GPL-2.0
/*
 * Executes a logical process's events, and rolls them back.
 *
 * Two refinements make rollbacks rare and cheap (Qin and Baer, "Optimistic Trace-driven
 * Simulation"). With lazy cancellation, a rollback cancels no message at once, but only those that
 * the second execution would not send again. With lazy re-evaluation, a late request that would not
 * have changed the line's state is answered from the log, with no rollback.
 */
#include "logical_process.h"
#include "sim/util/grow.h"

#define MIN_QUANTUM 8
#define MAX_QUANTUM 128
#define MANY_MESSAGES 64

int message_queue__add(struct message_queue *queue, struct message message)
{
	if (GROW(queue->all, queue->room, queue->cnt + 1))
		return -ENOMEM;
	queue->all[queue->cnt++] = message;
	return 0;
}

int logical_process__init(struct logical_process *lp, unsigned int cpu, enum protocol protocol,
			  const struct cache *geometry, size_t max_log_room)
{
	lp->cpu = cpu;
	lp->protocol = protocol;
	lp->quantum = 1;
	lp->log = calloc(max_log_room, sizeof(*lp->log));
	return lp->log ? private_cache__init(&lp->cache, geometry) : -ENOMEM;
}

void logical_process__fini(struct logical_process *lp)
{
	private_cache__fini(&lp->cache);
	free(lp->incoming.all);
	free(lp->outbox.all);
	free(lp->log);
}

void logical_process__begin(struct logical_process *lp, const struct warp_window *window,
			    size_t log_room)
{
	lp->window = window;
	lp->refs = window->of[lp->cpu];
	lp->log_room = log_room;
	lp->next_ref = lp->now = lp->stalled_at = lp->waiters = 0;
}

/* Returns the count for the type that Qin and Baer would give a bus request. */
static enum warp_stat type_of_request(const struct logical_process *lp, unsigned int op)
{
	if (op & BUS_INVALIDATE)
		return WARP_INVALIDATION_MESSAGES;
	return protocol__needs_answer(lp->protocol, op) ? WARP_REQUEST_MESSAGES
							: WARP_READ_MISS_MESSAGES;
}

static void send(struct logical_process *lp, struct message message)
{
	message.from = lp->cpu;
	lp->stats[WARP_ANTI_MESSAGES] += message.kind == MESSAGE_ANTI_BUS || message.earlier_reply;
	lp->stats[WARP_MESSAGES] += message.kind == MESSAGE_BUS || message.reply;
	lp->stats[type_of_request(lp, message.op)] += message.kind == MESSAGE_BUS;
	lp->stats[WARP_REPLY_MESSAGES] += message.reply != REPLY_NONE;
	lp->stats[WARP_CATCH_UP_MESSAGES] += message.kind == MESSAGE_CATCH_UP;
	if (message_queue__add(&lp->outbox, message))
		lp->err = -ENOMEM;
}

static uint32_t next_ref_time(const struct logical_process *lp)
{
	return lp->next_ref < lp->refs.cnt ? lp->refs.all[lp->next_ref].time : END_OF_TIME;
}

static uint32_t next_message_time(const struct logical_process *lp)
{
	return lp->next_incoming < lp->incoming.cnt ? lp->incoming.all[lp->next_incoming].time
						    : END_OF_TIME;
}

uint32_t logical_process__next_time(const struct logical_process *lp)
{
	return next_ref_time(lp) < next_message_time(lp) ? next_ref_time(lp)
							 : next_message_time(lp);
}

static struct change *logged(const struct logical_process *lp, size_t at)
{
	return &lp->log[at & (lp->log_room - 1)];
}

/* Undoes all events from @time on. Their messages stay sent until they turn out to be wrong. */
static void roll_back(struct logical_process *lp, uint32_t time)
{
	size_t done_cnt = lp->next_ref + lp->next_incoming;

	for (; lp->log_end > lp->log_start && logged(lp, lp->log_end - 1)->time >= time;
	     lp->log_end--) {
		const struct change *change = logged(lp, lp->log_end - 1);

		for (unsigned int effects = change->effects; effects; effects &= effects - 1)
			lp->counts.of[__builtin_ctz(effects)]--;
		if (private_cache__undo(&lp->cache, change))
			lp->err = -ENOMEM;
	}
	while (lp->next_ref && lp->refs.all[lp->next_ref - 1].time >= time)
		lp->next_ref--;
	while (lp->next_incoming && lp->incoming.all[lp->next_incoming - 1].time >= time)
		lp->next_incoming--;
	lp->now = time;
	lp->quantum = lp->quantum / 2 < MIN_QUANTUM ? MIN_QUANTUM : lp->quantum / 2;
	lp->stats[WARP_ROLLBACKS]++;
	lp->stats[WARP_EVENTS_UNDONE] += done_cnt - lp->next_ref - lp->next_incoming;
}

static void set_reply(struct logical_process *lp, struct message *request, enum reply reply)
{
	if (request->reply != reply)
		send(lp, (struct message){ .kind = MESSAGE_REPLY,
					   .to = request->from,
					   .time = request->time,
					   .index = request->index,
					   .earlier_reply = request->reply,
					   .reply = reply });
	request->reply = reply;
}

/* Snoops a request that finds its line in @state, and replies. Returns the line's next state. */
static enum line_state answer(struct logical_process *lp, struct message *message,
			      enum line_state state)
{
	const struct snoop snoop = protocol__snoop(lp->protocol, state, message->op);

	message->effects = snoop.effects;
	message->has_changed_state = snoop.next != state;
	if (protocol__needs_answer(lp->protocol, message->op))
		set_reply(lp, message, state ? REPLY_HELD : REPLY_ABSENT);
	lp->stats[WARP_EVENTS]++;
	return snoop.next;
}

/* Returns the state that @line had at @time, by reading the log backwards. */
static enum line_state state_at(const struct logical_process *lp, uint64_t line, uint32_t time)
{
	enum line_state state = private_cache__find(&lp->cache, line).state;

	for (size_t at = lp->log_end; at > lp->log_start && logged(lp, at - 1)->time > time; at--) {
		const struct change *change = logged(lp, at - 1);

		if (change->old_line == line)
			state = change->old_state;
		else if (change->line == line)
			state = STATE_INVALID;
	}
	return state;
}

/* Returns the index at which a request of that time is, or belongs, among the incoming ones. */
static size_t place_of(const struct logical_process *lp, uint32_t time)
{
	size_t at = lp->incoming.cnt;

	while (at && lp->incoming.all[at - 1].time >= time)
		at--;
	return at;
}

/* Queues a request. A late one causes a rollback only if it would have changed the line's state. */
static void take_bus_message(struct logical_process *lp, const struct message *message)
{
	size_t at = place_of(lp, message->time);
	struct message_queue *incoming = &lp->incoming;
	enum line_state state = STATE_INVALID;

	if (message->time < lp->now) {
		lp->stats[WARP_LATE_MESSAGES]++;
		state = state_at(lp, message->line, message->time);
		if (protocol__snoop(lp->protocol, state, message->op).next != state)
			roll_back(lp, message->time);
	}
	if (message_queue__add(incoming, *message)) {
		lp->err = -ENOMEM;
		return;
	}
	memmove(&incoming->all[at + 1], &incoming->all[at],
		(incoming->cnt - 1 - at) * sizeof(*message));
	incoming->all[at] = *message;
	if (message->time < lp->now) {
		answer(lp, &incoming->all[at], state);
		lp->next_incoming++;
	}
}

/* Removes the request that an anti-message cancels, and whatever came of it. */
static void annihilate(struct logical_process *lp, uint32_t time)
{
	struct message_queue *incoming = &lp->incoming;
	size_t at = place_of(lp, time);

	if (at < lp->next_incoming && incoming->all[at].has_changed_state)
		roll_back(lp, time);
	set_reply(lp, &incoming->all[at], REPLY_NONE);
	lp->next_incoming -= at < lp->next_incoming;
	memmove(&incoming->all[at], &incoming->all[at + 1],
		(--incoming->cnt - at) * sizeof(*incoming->all));
}

/* One cache that holds the line settles the answer; that none does takes a reply from them all. */
static enum reply sum_of_replies(const struct shared_ref *ref)
{
	if (ref->reply_cnts[REPLY_HELD - 1])
		return REPLY_HELD;
	return ref->reply_cnts[REPLY_ABSENT - 1] == __builtin_popcountll(ref->others) ? REPLY_ABSENT
										      : REPLY_NONE;
}

static void take_reply(struct logical_process *lp, const struct message *message)
{
	struct shared_ref *ref = &lp->refs.shared[message->index];

	if (message->earlier_reply)
		ref->reply_cnts[message->earlier_reply - 1]--;
	if (message->reply)
		ref->reply_cnts[message->reply - 1]++;
	if (ref->index < lp->next_ref && ref->used_reply &&
	    ref->used_reply != sum_of_replies(ref)) {
		lp->stats[WARP_LATE_MESSAGES] += message->reply != REPLY_NONE;
		roll_back(lp, message->time);
	}
}

void logical_process__receive(struct logical_process *lp, const struct message *message)
{
	if (message->kind == MESSAGE_BUS) {
		take_bus_message(lp, message);
	} else if (message->kind == MESSAGE_ANTI_BUS) {
		annihilate(lp, message->time);
	} else if (message->kind == MESSAGE_REPLY) {
		take_reply(lp, message);
	} else if (message->kind == MESSAGE_WAITING) {
		lp->waiters |= 1ULL << message->from;
		lp->awaited_times[message->from] = message->time;
	}
	lp->is_blocked = false;
	if (message->kind == MESSAGE_CATCH_UP || logical_process__next_time(lp) < lp->stalled_at)
		lp->stalled_at = 0;
}

static void execute_message(struct logical_process *lp)
{
	struct message *message = &lp->incoming.all[lp->next_incoming++];
	const struct spot spot = private_cache__find(&lp->cache, message->line);
	enum line_state next = answer(lp, message, spot.state);
	struct change *change = logged(lp, lp->log_end);

	lp->now = message->time + 1;
	if (next == spot.state)
		return;
	if (private_cache__demote(&lp->cache, message->line, spot, next, change))
		lp->err = -ENOMEM;
	change->time = message->time;
	lp->log_end++;
}

static void broadcast(struct logical_process *lp, enum message_kind kind,
		      const struct shared_ref *shared)
{
	const struct own_ref *ref = &lp->refs.all[shared->index];

	for (uint64_t others = shared->others; shared->sent_op && others; others &= others - 1)
		send(lp, (struct message){ .kind = kind,
					   .to = __builtin_ctzll(others),
					   .line = ref->line,
					   .time = ref->time,
					   .index = shared - lp->refs.shared,
					   .op = shared->sent_op });
}

/* Returns false if it has to wait for replies. */
static bool use_bus(struct logical_process *lp, struct shared_ref *ref, unsigned int op)
{
	bool needs_answer = protocol__needs_answer(lp->protocol, op);

	if (op != ref->sent_op) {
		broadcast(lp, MESSAGE_ANTI_BUS, ref);
		ref->sent_op = op;
		broadcast(lp, MESSAGE_BUS, ref);
	}
	ref->used_reply = needs_answer ? sum_of_replies(ref) : REPLY_NONE;
	return !needs_answer || ref->used_reply;
}

static size_t log_len(const struct logical_process *lp)
{
	return lp->log_end - lp->log_start;
}

/* Returns false if it has to wait for replies. The log must have room. */
static inline bool execute_ref(struct logical_process *lp, struct own_ref ref)
{
	const struct spot spot = private_cache__find(&lp->cache, ref.line);
	unsigned int op = protocol__bus_op(lp->protocol, spot.state, ref.is_write);
	struct change *change = logged(lp, lp->log_end);
	bool is_held_elsewhere = false;

	if (ref.shared) {
		struct shared_ref *shared = &lp->refs.shared[ref.shared - 1];

		if (!use_bus(lp, shared, op))
			return false;
		is_held_elsewhere = shared->used_reply == REPLY_HELD;
	}
	if (spot__is_repeat(spot, ref.is_write))
		return true;
	*change = private_cache__use(
		&lp->cache, ref.line, spot,
		protocol__next(lp->protocol, spot.state, ref.is_write, is_held_elsewhere));
	change->effects |= own_effects(op, spot.state, ref.is_write);
	change->time = ref.time;
	cpu_counts__add_effects(&lp->counts, change->effects);
	lp->log_end++;
	return true;
}

/* Executes up to @most references that come before the next request. Returns how many. */
static size_t execute_refs(struct logical_process *lp, size_t most)
{
	const struct own_ref *first = &lp->refs.all[lp->next_ref], *ref = first;
	size_t left_cnt = lp->refs.cnt - lp->next_ref;
	const struct own_ref *end = first + (most < left_cnt ? most : left_cnt);

	for (uint32_t limit = next_message_time(lp); ref < end && ref->time < limit; ref++) {
		if (!execute_ref(lp, *ref)) {
			lp->is_blocked = true;
			break;
		}
	}
	if (ref > first)
		lp->now = ref[-1].time + 1;
	lp->next_ref += ref - first;
	lp->stats[WARP_EVENTS] += ref - first;
	return ref - first;
}

void logical_process__run(struct logical_process *lp)
{
	/* An event takes at most one entry of the log. */
	size_t room = lp->log_room - log_len(lp);

	for (size_t left = room < lp->quantum ? room : lp->quantum;
	     left && logical_process__can_run(lp);) {
		if (next_message_time(lp) < next_ref_time(lp)) {
			execute_message(lp);
			left--;
		} else if (lp->next_ref < lp->refs.cnt) {
			left -= execute_refs(lp, left);
		} else {
			break;
		}
	}
	if (lp->quantum < MAX_QUANTUM)
		lp->quantum += lp->quantum / 16 + 1;
}

bool logical_process__has_many_fossils(const struct logical_process *lp)
{
	return log_len(lp) == lp->log_room || lp->next_incoming >= MANY_MESSAGES;
}

void logical_process__stall_if_full(struct logical_process *lp, unsigned int slowest)
{
	if (log_len(lp) < lp->log_room || slowest == lp->cpu || lp->stalled_at)
		return;
	lp->stalled_at = logical_process__next_time(lp);
	lp->stats[WARP_WAITS]++;
	send(lp,
	     (struct message){ .kind = MESSAGE_WAITING, .to = slowest, .time = lp->stalled_at });
}

void logical_process__wake_waiters(struct logical_process *lp)
{
	for (uint64_t waiters = lp->waiters; waiters; waiters &= waiters - 1) {
		unsigned int waiter = __builtin_ctzll(waiters);

		if (logical_process__next_time(lp) < lp->awaited_times[waiter])
			continue;
		lp->waiters &= ~(1ULL << waiter);
		send(lp, (struct message){ .kind = MESSAGE_CATCH_UP, .to = waiter });
	}
}

void logical_process__commit(struct logical_process *lp, uint32_t global_time)
{
	struct message_queue *incoming = &lp->incoming;
	size_t cnt = 0;

	/* The log is in the order of time, so this is a bisection. */
	for (size_t step = lp->log_room; step; step /= 2) {
		if (step <= log_len(lp) && logged(lp, lp->log_start + step - 1)->time < global_time)
			lp->log_start += step;
	}
	for (; cnt < lp->next_incoming && incoming->all[cnt].time < global_time; cnt++) {
		const struct message *message = &incoming->all[cnt];

		if (message->effects & EFFECT(CPU_TRANSFERS))
			__atomic_store_n(
				&lp->window->of[message->from].shared[message->index].was_supplied,
				true, __ATOMIC_RELAXED);
		cpu_counts__add_effects(&lp->counts, message->effects & ~EFFECT(CPU_TRANSFERS));
	}
	if (!cnt)
		return;
	incoming->cnt -= cnt;
	lp->next_incoming -= cnt;
	memmove(incoming->all, &incoming->all[cnt], incoming->cnt * sizeof(*incoming->all));
}
