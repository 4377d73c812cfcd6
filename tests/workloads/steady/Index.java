// SPDX-License-Identifier: GPL-2.0
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;

/** Four threads split documents into words and update a shared index, for ever. */
public final class Index
{
	private static final int THREAD_CNT = 4;
	private static final int VOCABULARY = 30000;
	private static final int DOCUMENT_CNT = 10000;
	private static final int WORDS_PER_DOCUMENT = 12;
	private static final int POSTINGS_KEPT = 8;

	private static final Map<String, int[]> postings = new ConcurrentHashMap<>();
	private static final Map<Integer, String> documents = new ConcurrentSkipListMap<>();

	private static int[] append(int[] ids, int id)
	{
		int[] newer = ids == null ? new int[POSTINGS_KEPT]
					  : Arrays.copyOfRange(ids, 1, POSTINGS_KEPT + 1);

		newer[POSTINGS_KEPT - 1] = id;
		return newer;
	}

	private static void indexDocuments(Random random)
	{
		for (;;) {
			StringBuilder text = new StringBuilder();
			int id = random.nextInt(DOCUMENT_CNT);

			// The frequencies of the words follow Zipf's law.
			for (int i = 0; i < WORDS_PER_DOCUMENT; i++)
				text.append(" w").append(
					(int)Math.pow(VOCABULARY, random.nextDouble()));
			documents.put(id, text.toString());
			for (String word : text.substring(1).split(" "))
				postings.compute(word, (key, ids) -> append(ids, id));
		}
	}

	public static void main(String[] args)
	{
		for (int seed = 0; seed < THREAD_CNT; seed++) {
			Random random = new Random(seed);

			new Thread(() -> indexDocuments(random)).start();
		}
	}
}
