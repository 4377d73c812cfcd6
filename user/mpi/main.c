// SPDX-License-Identifier: GPL-2.0
/*
 * misscurve-mpi: sim, with one partition of the trace for each MPI rank. Rank 0 joins the
 * partitions and writes the result. MPI's own errors end the whole job, as is its default.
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

static void send_parcel(const struct parcel *parcel)
{
	MPI_Send(&parcel->len, 1, MPI_UINT64_T, 0, 0, MPI_COMM_WORLD);
	for (size_t done = 0; done < parcel->len; done += MAX_SEND_BYTES)
		MPI_Send(parcel->bytes + done, (int)lesser(parcel->len - done, MAX_SEND_BYTES),
			 MPI_BYTE, 0, 0, MPI_COMM_WORLD);
}

/*
 * Parcel n comes from rank n. One more, for the caches that cannot be partitioned, comes from the
 * last rank. @ctx is rank 0's own two jobs, of which it runs the second only if it is alone.
 */
static int receive_parcel(void *ctx, size_t index, struct parcel *out)
{
	int from = index < (size_t)rank_cnt ? (int)index : rank_cnt - 1;
	struct partition_job *own = &((struct partition_job *)ctx)[index > 0];

	if (!from) {
		*out = own->parcel;
		own->parcel.bytes = NULL;
		return 0;
	}
	*out = (struct parcel){ 0 };
	MPI_Recv(&out->len, 1, MPI_UINT64_T, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	out->bytes = malloc(out->len + 1);
	if (!out->bytes)
		return fail(-ENOMEM, "out of memory");
	for (size_t done = 0; done < out->len; done += MAX_SEND_BYTES)
		MPI_Recv(out->bytes + done, (int)lesser(out->len - done, MAX_SEND_BYTES), MPI_BYTE,
			 from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
	return 0;
}

static int run_partitions(struct source *source, const struct replay_opts *opts)
{
	struct partition_job jobs[2] = { { .index = rank, rank_cnt },
					 { .index = rank_cnt, rank_cnt } };
	bool needs_rest = partitions__need_rest(opts), has_maintenance = false;
	int job_cnt = 1 + (needs_rest && rank == rank_cnt - 1), err = 0;

	for (int i = 0; !has_maintenance && i < job_cnt; i++) {
		partition_job__run(&jobs[i], source, opts);
		has_maintenance = jobs[i].err == -ENOTSUP;
		if (jobs[i].err && !has_maintenance)
			give_up(jobs[i].messages);
	}
	if (is_so_anywhere(has_maintenance)) {
		err = rank ? 0 : partitions__take_whole(source, opts, OBJECTION_MAINTENANCE);
	} else {
		show_diverted(jobs[0].messages);
		for (int i = 0; rank && i < job_cnt; i++)
			send_parcel(&jobs[i].parcel);
		err = rank ? 0 : replay__join(opts, rank_cnt + needs_rest, receive_parcel, jobs);
		/* The others may be waiting to send. */
		if (err && err != -EPIPE)
			MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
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
	const char *objection = opts->profile.protocol ? "--protocol follows it from its start"
						       : partitions__objection(source, opts);

	if (agree(0))
		return -ECANCELED;
	if (!is_same_everywhere(fingerprint(source, opts->profile.list)) ||
	    !is_same_everywhere(objection != NULL)) {
		if (!rank)
			message("the ranks see different files or caches; give all the same file, and name the caches");
		return -EINVAL;
	}
	if (objection)
		return rank ? 0 : partitions__take_whole(source, opts, objection);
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
