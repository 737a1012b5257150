// What Solana's virtual machine gives a program: its input, syscalls, heap and sysvars.
#pragma once
#include <stdbool.h>
#include <stddef.h>

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long u64;
typedef long i64;

#define PACKED __attribute__((packed))
// Keeps each instruction in a stack frame of its own: a frame holds only 4,096 bytes.
#define HANDLER static __attribute__((noinline)) Result

// Zero, one of the ERROR_ codes, or one of the runtime's own errors below.
typedef u64 Result;
#define OK 0UL
#define RUNTIME_INVALID_ACCOUNT_DATA (4UL << 32)
#define RUNTIME_UNINITIALIZED_ACCOUNT (10UL << 32)
#define RUNTIME_BORSH_IO_ERROR (15UL << 32)
#define RUNTIME_INVALID_REALLOC (20UL << 32)

#define REQUIRE(condition, error) do { if (!(condition)) return (error); } while (0)
#define TRY(call) do { Result failure = (call); if (failure != OK) return failure; } while (0)

typedef struct { u8 bytes[32]; } Key;
typedef struct { const void *start; u64 length; } Slice;
#define TEXT(literal) ((Slice){literal, sizeof(literal) - 1})

// An account as it lies in the program's input. Changing it here changes the account.
typedef struct {
  u8 duplicate_of;
  bool is_signer, is_writable, is_executable;
  u32 original_length; // Padding, which the entrypoint fills in.
  Key key, owner;
  u64 lamports, length;
  u8 data[];
} Account;
#define NOT_A_DUPLICATE 0xff
#define MAX_GROWTH 10240

extern void abort(void);
extern void sol_log_(const char *text, u64 length);
extern void sol_memmove_(void *to, const void *from, u64 length);
extern void sol_memcmp_(const void *left, const void *right, u64 length, int *order);
extern u64 sol_get_clock_sysvar(void *clock);
extern u64 sol_get_rent_sysvar(void *rent);
extern u64 sol_create_program_address(const Slice *seeds, u64 count, const Key *program, Key *address);
extern u64 sol_try_find_program_address(const Slice *seeds, u64 count, const Key *program, Key *address, u8 *bump);
extern u64 sol_invoke_signed_c(const void *instruction, const void *infos, u64 count, const Slice *signers,
                               u64 signer_count);

#define LOG(literal) sol_log_(literal, sizeof(literal) - 1)

static int key_order(const Key *left, const Key *right) {
  int order;
  sol_memcmp_(left, right, sizeof(Key), &order);
  return order;
}

static bool same_key(const Key *left, const Key *right) { return key_order(left, right) == 0; }
static void copy_key(Key *to, const Key *from) { sol_memmove_(to, from, sizeof(Key)); }

// The all-zero key stands for "none": no config authority, or SOL in place of a mint.
static const Key NO_KEY = {{0}};

// A program has no writable globals, so the heap's first word counts the bytes in use. Past its end the
// virtual machine faults, which fails the transaction.
#define HEAP_SIZE (32 * 1024)
#define HEAP_USED (*(u64 *)0x300000000UL)

static void *allocate(u64 size) {
  u8 *block = (u8 *)(&HEAP_USED + 1) + HEAP_USED;
  HEAP_USED += (size + 7) & ~7UL;
  return block;
}

static i64 now(void) {
  struct { u64 slot; i64 epoch_start; u64 epoch, leader_schedule_epoch; i64 unix_timestamp; } clock;
  sol_get_clock_sysvar(&clock);
  return clock.unix_timestamp;
}

static u64 rent_exempt_balance(u64 length) {
  enum { ACCOUNT_OVERHEAD = 128, FRACTION_BITS = 20, DOUBLE_FRACTION_BITS = 52, DOUBLE_BIAS = 1023 };
  struct { u64 lamports_per_byte_year, years_as_double; u8 burn_percent; } rent;
  sol_get_rent_sysvar(&rent);
  // BPF has no floating point. Clusters use 1.0 or 2.0 years, for which this fixed-point product is exact.
  u64 one = 1UL << FRACTION_BITS;
  u64 mantissa = one | ((rent.years_as_double >> (DOUBLE_FRACTION_BITS - FRACTION_BITS)) & (one - 1));
  u64 shift = DOUBLE_BIAS + FRACTION_BITS - (rent.years_as_double >> DOUBLE_FRACTION_BITS);
  return shift < 64 ? ((ACCOUNT_OVERHEAD + length) * rent.lamports_per_byte_year * mantissa) >> shift : 0;
}
