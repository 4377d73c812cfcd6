// SPDX-License-Identifier: GPL-2.0
/*
 * misscurve-mpi: sim, with one partition of the trace for each MPI rank. The ranks repair them
 * together, and rank 0 writes the result. MPI's own errors end the whole job, as is its default.
 */
#include <errno.h>
#include <mpi.h>
#include <string.h>

#include "user/base/base.h"
#include "user/base/message.h"
#include "user/commands/commands.h"
#include "user/commands/simulation.h"
#include "user/commands/start.h"
#include "user/offline/partitions.h"

#define MAX_SEND_BYTES GIB

/* Until the ranks know one another, none can tell whether it is the one to speak. */
static struct diversion start_up;
static bool has_agreed;
static int rank, rank_cnt;

/* Returns 0 if all ranks are ready. Otherwise the first that is not has said why. */
static int agree(int status)
{
	char *messages = diversion__end(&start_up);
	int failed_rank, worst;

	has_agreed = true;
	MPI_Init(NULL, NULL);
	MPI_Comm_rank(MPI_COMM_WORLD, &rank);
	MPI_Comm_size(MPI_COMM_WORLD, &rank_cnt);
	MPI_Allreduce(status ? &rank : &rank_cnt, &failed_rank, 1, MPI_INT, MPI_MIN,
		      MPI_COMM_WORLD);
	MPI_Allreduce(&status, &worst, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
	if (rank && rank == failed_rank)
		message("rank %d cannot start:", rank);
	if (rank == (worst ? failed_rank : 0))
		show_diverted(messages);
	free(messages);
	return worst;
}

static bool is_same_everywhere(uint64_t value)
{
	uint64_t both[2] = { value, ~value };

	MPI_Allreduce(MPI_IN_PLACE, both, 2, MPI_UINT64_T, MPI_MAX, MPI_COMM_WORLD);
	return both[0] == ~both[1];
}

static bool is_so_anywhere(int is_so)
{
	MPI_Allreduce(MPI_IN_PLACE, &is_so, 1, MPI_INT, MPI_LOR, MPI_COMM_WORLD);
	return is_so;
}

static void give_up(const char *messages)
{
	message("rank %d has failed, so there is no result:", rank);
	show_diverted(messages);
	MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

static void send_parcel(const struct partition_job *job)
{
	const struct parcel *parcel = &job->parcel;
	int to = (int)partition_job__parent(job), tag = job->index == job->partition_cnt;

	MPI_Send(&parcel->len, 1, MPI_UINT64_T, to, tag, MPI_COMM_WORLD);
	for (size_t done = 0; done < parcel->len; done += MAX_SEND_BYTES)
		MPI_Send(parcel->bytes + done, (int)lesser(parcel->len - done, MAX_SEND_BYTES),
			 MPI_BYTE, to, tag, MPI_COMM_WORLD);
}

/*
 * Parcel n comes from rank n. One more, for the caches that cannot be partitioned, comes from the
 * last rank, with a tag of 1. @ctx is this rank's own job for those, which rank 0 runs if it is
 * alone.
 */
static int receive_parcel(void *ctx, size_t index, struct parcel *out)
{
	int tag = index == (size_t)rank_cnt, from = (int)index - tag;
	struct partition_job *rest = ctx;

	if (from == rank) {
		*out = rest->parcel;
		rest->parcel.bytes = NULL;
		return 0;
	}
	*out = (struct parcel){ 0 };
	MPI_Recv(&out->len, 1, MPI_UINT64_T, from, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	out->bytes = malloc(out->len + 1);
	if (!out->bytes)
		return fail(-ENOMEM, "out of memory");
	for (size_t done = 0; done < out->len; done += MAX_SEND_BYTES)
		MPI_Recv(out->bytes + done, (int)lesser(out->len - done, MAX_SEND_BYTES), MPI_BYTE,
			 from, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	return 0;
}

static int take_whole(struct source *source, const struct replay_opts *opts, const char *objection)
{
	if (rank)
		return 0;
	message("warning: one rank takes the whole input: %s", objection);
	return replay(source, opts);
}

static int run_partitions(struct source *source, const struct replay_opts *opts)
{
	struct partition_job jobs[2] = { { .index = rank, rank_cnt },
					 { .index = rank_cnt, rank_cnt } };
	int job_cnt = 1 + (partitions__need_rest(opts) && rank == rank_cnt - 1), err;
	bool has_maintenance = false;

	for (int i = 0; !has_maintenance && i < job_cnt; i++) {
		partition_job__run(&jobs[i], source, opts);
		has_maintenance = jobs[i].err == -ENOTSUP;
		if (jobs[i].err && !has_maintenance)
			give_up(jobs[i].messages);
	}
	if (is_so_anywhere(has_maintenance)) {
		err = take_whole(source, opts, "it deletes lines or copies them back");
	} else {
		show_diverted(jobs[0].messages);
		err = partition_job__repair(&jobs[0], opts, receive_parcel, &jobs[1]);
		/* The others may be waiting to send, or to receive. */
		if (err && err != -EPIPE)
			MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
		for (int i = 0; rank && i < job_cnt; i++)
			send_parcel(&jobs[i]);
	}
	for (int i = 0; i < job_cnt; i++) {
		free(jobs[i].parcel.bytes);
		free(jobs[i].messages);
	}
	return err;
}

/* A hash of what the ranks must agree on: each machine has its own caches and its own file. */
static uint64_t fingerprint(const struct source *source, const struct cache_list *list)
{
	uint64_t hash = source__file_size(source);

	for (const struct cache *cache = list->caches; cache < list->caches + list->total_cnt;
	     cache++)
		hash = (hash * 31 + cache->size) * 31 + cache->ways * 7ULL + cache->line * 3ULL +
		       cache->policy;
	return hash;
}

static int replay_on_ranks(struct source *source, const struct replay_opts *opts)
{
	const char *objection = partitions__objection(source, opts);

	if (agree(0))
		return -ECANCELED;
	if (!is_same_everywhere(fingerprint(source, opts->profile.list)) ||
	    !is_same_everywhere(objection != NULL)) {
		if (!rank)
			message("the ranks see different files or caches; give all the same file, and name the caches");
		return -EINVAL;
	}
	if (objection)
		return take_whole(source, opts, objection);
	return run_partitions(source, opts);
}

int main(int argc, char **argv)
{
	int status = start_program(argc, argv);

	if (status >= 0)
		return status;
	if (argc < 2 || strcmp(argv[1], "sim") != 0) {
		bool wants_help = argc == 2 && strcmp(argv[1], "--help") == 0;

		fputs("Usage: mpirun -n RANKS misscurve-mpi sim FILE [OPTION...]\n"
		      "Simulate one partition of FILE on each rank. The options are those of misscurve sim.\n\n"
		      "  mpirun -n 4 misscurve-mpi sim big.mcr --sizes 4K..64M --ways 1..16,full\n",
		      wants_help ? stdout : stderr);
		return wants_help ? EXIT_SUCCESS : EXIT_USAGE;
	}
	argv[1] = "misscurve-mpi sim";
	diversion__begin(&start_up);
	status = sim_main_with(argc - 1, argv + 1, replay_on_ranks);
	if (!has_agreed)
		agree(status);
	MPI_Finalize();
	return status;
}
