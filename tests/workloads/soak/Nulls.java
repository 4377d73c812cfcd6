// SPDX-License-Identifier: GPL-2.0
import java.util.HashMap;
import java.util.Map;

/**
 * Threads that make garbage and follow null pointers, until SIGTERM. The JVM compiles them as they
 * run, and finds the nulls by the address of the fault.
 */
public final class Nulls
{
	private static volatile boolean isStopping;

	private static int sumOfLengths(Map<Integer, String> names, int cnt)
	{
		int sum = 0;

		for (int i = 0; i < cnt; i++) {
			try {
				sum += names.get(i).length();
			} catch (NullPointerException e) {
				sum--;
			}
		}
		return sum;
	}

	private static void work()
	{
		while (!isStopping) {
			Map<Integer, String> names = new HashMap<>();

			for (int i = 0; i < 1000; i++)
				names.put(i, Integer.toString(i));
			if (sumOfLengths(names, 1002) != 2888)
				Runtime.getRuntime().halt(1);
		}
	}

	private static void stop(Thread[] workers)
	{
		isStopping = true;
		for (Thread worker : workers) {
			while (worker.isAlive())
				Thread.yield();
		}
		System.out.println("ok");
		Runtime.getRuntime().halt(0);
	}

	public static void main(String[] args)
	{
		Thread[] workers = { new Thread(Nulls::work), new Thread(Nulls::work) };

		Thread.setDefaultUncaughtExceptionHandler(
			(thread, e) -> Runtime.getRuntime().halt(1));
		Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(workers)));
		for (Thread worker : workers)
			worker.start();
		System.out.println("ready");
	}
}
