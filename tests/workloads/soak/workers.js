// SPDX-License-Identifier: GPL-2.0
// Two threads that keep V8 compiling new functions and throwing them away, until SIGTERM.
'use strict';
const assert = require('assert');
const { Worker, isMainThread, workerData } = require('worker_threads');

const isStopping = workerData || new Int32Array(new SharedArrayBuffer(4));

function work(round) {
	const add = new Function('sum', 'item', `return sum + item.value + ${round};`);
	const items = Array.from({ length: 20000 }, (_, value) => ({ value }));

	assert.strictEqual(items.reduce(add, 0), 199990000 + 20000 * round);
	if (!Atomics.load(isStopping, 0))
		setImmediate(work, round + 1);
}

if (isMainThread) {
	process.on('SIGPIPE', () => {});
	process.on('SIGTERM', () => Atomics.store(isStopping, 0, 1));
	new Worker(__filename, { workerData: isStopping }).on('exit', () => console.log('ok'));
	console.log('ready');
}
work(0);
