// SPDX-License-Identifier: GPL-2.0
// Fills, totals and serialises shopping carts, for ever.
'use strict';
const carts = new Map();

for (let turn = 0;; turn++) {
	const user = `user${Math.floor(Math.random() * 5000)}`;
	const cart = (carts.get(user) || []).slice(-5);

	cart.push({ item: turn % 977, price: Math.random() * 100 });
	carts.set(user, cart);
	if (cart.reduce((sum, { price }) => sum + price, 0) > 450)
		JSON.parse(JSON.stringify(cart));
}
