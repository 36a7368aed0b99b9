// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/scratch.h"

namespace gr::mimo {
namespace {

constexpr std::align_val_t block_alignment{64};
constexpr std::size_t smallest_block = 64;
constexpr int block_sizes = 16; // each twice the one before
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t most_kept = 0;
constexpr std::size_t largest_block = 0; // exact blocks let the sanitiser see every overrun
#else
constexpr std::size_t most_kept = std::size_t{8} << 20U;
constexpr std::size_t largest_block = smallest_block << (block_sizes - 1);
#endif

struct idle_block {
    idle_block* next;
};

//! It has no destructor, so that objects which outlive their thread's clean-up can still use it.
struct block_store {
    idle_block* idle[block_sizes];
    std::size_t room;
    bool opened;
};

thread_local block_store thread_store;

struct store_closer {
    ~store_closer()
    {
        thread_store.room = 0;
        for (idle_block*& first : thread_store.idle) {
            while (first) {
                ::operator delete(std::exchange(first, first->next), block_alignment);
            }
        }
    }
};

int size_class(std::size_t bytes)
{
    return bytes <= smallest_block ? 0 : 64 - __builtin_clzll((bytes - 1) / smallest_block);
}

} // namespace

void* take_block(std::size_t bytes)
{
    if (bytes > largest_block) {
        return ::operator new(bytes, block_alignment);
    }
    block_store& store = thread_store;
    const int size = size_class(bytes);
    if (idle_block* block = store.idle[size]) {
        store.idle[size] = block->next;
        store.room += smallest_block << size;
        return block;
    }
    return ::operator new(smallest_block << size, block_alignment);
}

void give_block(void* block, std::size_t bytes) noexcept
{
    block_store& store = thread_store;
    if (!store.opened) {
        thread_local const store_closer closer;
        store.opened = true;
        store.room = most_kept;
    }
    const int size = size_class(bytes);
    if (bytes > largest_block || store.room < smallest_block << size) {
        ::operator delete(block, block_alignment);
        return;
    }
    store.room -= smallest_block << size;
    store.idle[size] = new (block) idle_block{store.idle[size]};
}

} // namespace gr::mimo
