// SPDX-License-Identifier: GPL-2.0

// Four goroutines decode, update and encode sessions in a shared table, for ever.
package main

import (
	"encoding/json"
	"math/rand"
	"strconv"
	"sync"
)

const (
	workerCount = 4
	shardCount  = 64
	userCount   = 40000
	pagesKept   = 4
)

type session struct {
	Visits int
	Pages  []string
}

var shards [shardCount]struct {
	sync.Mutex
	sessions map[string][]byte
}

func visit(user int, page string) {
	shard, key := &shards[user%shardCount], "user"+strconv.Itoa(user)
	shard.Lock()
	defer shard.Unlock()

	var current session
	if stored, found := shard.sessions[key]; found {
		if err := json.Unmarshal(stored, &current); err != nil {
			panic(err)
		}
	}
	current.Visits++
	current.Pages = append(current.Pages, page)
	if len(current.Pages) > pagesKept {
		current.Pages = current.Pages[1:]
	}
	shard.sessions[key], _ = json.Marshal(current)
}

func main() {
	for i := range shards {
		shards[i].sessions = map[string][]byte{}
	}
	for seed := int64(0); seed < workerCount; seed++ {
		go func(random *rand.Rand) {
			for {
				visit(random.Intn(userCount), "/item/"+strconv.Itoa(random.Intn(1000)))
			}
		}(rand.New(rand.NewSource(seed)))
	}
	select {}
}
