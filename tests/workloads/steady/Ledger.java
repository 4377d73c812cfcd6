// SPDX-License-Identifier: GPL-2.0
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/** Books sums to accounts in a hash table and a tree, for ever. */
public final class Ledger
{
	public static void main(String[] args)
	{
		Map<String, Long> balances = new HashMap<>();
		TreeMap<Integer, String> lastPayers = new TreeMap<>();
		Random random = new Random(1);

		for (;;) {
			String account = "account" + random.nextInt(20000);
			int sum = random.nextInt(3000);

			balances.merge(account, (long)sum, Long::sum);
			lastPayers.put(sum, account);
		}
	}
}
