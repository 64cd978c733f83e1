#include "state/key_ring.h"

#include <string.h>

const struct certificate *key_ring_find(const struct key_ring *ring, struct bytes holder, key_filter *accepts)
{
    for (size_t i = ring->count; i > 0; i--)
        if (certificate_is_held_by(&ring->keys[i - 1], holder) && accepts(&ring->keys[i - 1]))
            return &ring->keys[i - 1];
    return NULL;
}

static void forget(struct key_ring *ring, size_t index)
{
    ring->count--;
    memmove(&ring->keys[index], &ring->keys[index + 1], (ring->count - index) * sizeof ring->keys[0]);
}

void key_ring_add(struct key_ring *ring, const struct certificate *key)
{
    for (size_t i = ring->count; i > 0; i--) {
        const struct certificate *old = &ring->keys[i - 1];

        if (certificate_is_held_by(old, BYTES(key->holder)) && old->role == key->role &&
            certificate_generation(old) == certificate_generation(key))
            forget(ring, i - 1);
    }
    if (ring->count == KEY_RING_SIZE)
        forget(ring, 0);
    ring->keys[ring->count++] = *key;
}
