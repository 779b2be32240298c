#include "distinct.h"

static inline size_t find(const distinct *t, uint64_t key) {
  size_t mask = ((size_t)1 << t->bits) - 1;
  size_t at = (size_t)(((key ^ (key >> 32)) * UINT64_C(0x9E3779B97F4A7C15)) >> (64 - t->bits));
  while (t->slot[at] && t->key[at] != key)
    at = (at + 1) & mask;
  return at;
}

static distinct grown(const distinct *old, int bits) {
  size_t size = (size_t)1 << bits;
  distinct t = {bits, old->count, scratch(size * sizeof(uint64_t)), int_zeros(size),
                int_zeros(size / 4)};
  for (size_t i = 0; old->count && i < (size_t)1 << old->bits; i++)
    if (old->slot[i]) {
      size_t at = find(&t, old->key[i]);
      t.key[at] = old->key[i];
      t.slot[at] = old->slot[i];
      t.first[old->slot[i] - 1] = old->first[old->slot[i] - 1];
    }
  return t;
}

distinct distinct_values(const void *x, int width, int n, const int *map, int mapped, int *code) {
  distinct t = {0};
  int small[1024] = {0}; /* the numbers of small codes, which need no hashing */
  t = grown(&t, 11);
  for (int i = 0; i < n; i++) {
    uint64_t key;
    if (width == 8) {
      memcpy(&key, (const char *)x + (size_t)i * 8, 8);
    } else {
      uint32_t half;
      memcpy(&half, (const char *)x + (size_t)i * 4, 4);
      key = half;
    }
    size_t at = 0;
    int number = key < 1024 ? small[key] : 0;
    if (!number)
      number = t.slot[at = find(&t, key)];
    if (!number) {
      t.key[at] = key;
      t.first[t.count] = i + 1;
      number = t.slot[at] = ++t.count;
      if (key < 1024)
        small[key] = number;
      if (code && t.count > mapped) {
        t.count = -1;
        break;
      }
      if ((size_t)t.count == (size_t)1 << (t.bits - 2)) {
        pulse();
        t = grown(&t, t.bits + 1);
      }
    }
    if (code)
      code[i] = map[number - 1];
  }
  return t;
}
