// SPDX-License-Identifier: GPL-2.0
// Threads that throw through destructors, until SIGTERM. It aborts if any unwinding goes wrong.
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <thread>
#include <unistd.h>

static std::atomic<bool> is_stopping;

class counted
{
	int &cnt;

      public:
	explicit counted(int &total) : cnt(total)
	{
	}
	~counted()
	{
		cnt++;
	}
};

// NOLINTNEXTLINE(misc-no-recursion)
static void descend(int depth, int &unwound_cnt, int value)
{
	const counted frame{ unwound_cnt };

	if (!depth)
		throw std::runtime_error(std::to_string(value));
	descend(depth - 1, unwound_cnt, value);
}

static void work()
{
	for (int round = 0; !is_stopping; round = (round + 1) % 1000) {
		int unwound_cnt = 0;

		try {
			descend(round % 20, unwound_cnt, round);
			std::abort();
		} catch (const std::runtime_error &error) {
			if (unwound_cnt != round % 20 + 1 || std::stoi(error.what()) != round)
				std::abort();
		}
	}
}

int main()
{
	alarm(3600);
	std::signal(SIGPIPE, [](int) {});
	std::signal(SIGTERM, [](int) { is_stopping = true; });
	std::thread other(work);

	std::puts("ready");
	std::fflush(stdout);
	work();
	other.join();
	std::puts("ok");
}
