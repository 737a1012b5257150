// The seeds of every address that the program derives.
#pragma once
#include "constants.h"

// `parts` point into the struct itself, so it is filled in place and never copied.
typedef struct { Slice parts[6]; u64 count, number; u8 bump; } Seeds;

#define ADD_SEED(seeds, slice) ((seeds)->parts[(seeds)->count++] = (slice))
#define KEY_SEED(key) ((Slice){key, sizeof(Key)})

static void add_number(Seeds *seeds, u64 number, u64 width) {
  seeds->number = number;
  ADD_SEED(seeds, ((Slice){&seeds->number, width}));
}

static void add_bump(Seeds *seeds, u8 bump) {
  seeds->bump = bump;
  ADD_SEED(seeds, ((Slice){&seeds->bump, 1}));
}

static void begin_seeds(Seeds *seeds, const Key *parent) {
  seeds->count = 0;
  ADD_SEED(seeds, TEXT(SEED_PREFIX));
  if (parent) ADD_SEED(seeds, KEY_SEED(parent));
}

static void program_config_seeds(Seeds *seeds) {
  begin_seeds(seeds, NULL);
  ADD_SEED(seeds, TEXT(SEED_PROGRAM_CONFIG));
}

static void multisig_seeds(Seeds *seeds, const Key *create_key) {
  begin_seeds(seeds, NULL);
  ADD_SEED(seeds, TEXT(SEED_MULTISIG));
  ADD_SEED(seeds, KEY_SEED(create_key));
}

static void vault_seeds(Seeds *seeds, const Key *multisig, u8 index) {
  begin_seeds(seeds, multisig);
  ADD_SEED(seeds, TEXT(SEED_VAULT));
  add_number(seeds, index, 1);
}

static void transaction_seeds(Seeds *seeds, const Key *multisig, u64 index) {
  begin_seeds(seeds, multisig);
  ADD_SEED(seeds, TEXT(SEED_TRANSACTION));
  add_number(seeds, index, 8);
}

static void proposal_seeds(Seeds *seeds, const Key *multisig, u64 index) {
  transaction_seeds(seeds, multisig, index);
  ADD_SEED(seeds, TEXT(SEED_PROPOSAL));
}

static void ephemeral_signer_seeds(Seeds *seeds, const Key *transaction, u8 index) {
  begin_seeds(seeds, transaction);
  ADD_SEED(seeds, TEXT(SEED_EPHEMERAL_SIGNER));
  add_number(seeds, index, 1);
}

static void spending_limit_seeds(Seeds *seeds, const Key *multisig, const Key *create_key) {
  begin_seeds(seeds, multisig);
  ADD_SEED(seeds, TEXT(SEED_SPENDING_LIMIT));
  ADD_SEED(seeds, KEY_SEED(create_key));
}

// Each of the following adds the bump to the seeds, which can then sign for the address.

static void find_address(Seeds *seeds, Key *address) {
  u8 bump;
  sol_try_find_program_address(seeds->parts, seeds->count, &SQUADS_PROGRAM, address, &bump);
  add_bump(seeds, bump);
}

static bool derive_address(Seeds *seeds, u8 bump, Key *address) {
  add_bump(seeds, bump);
  return sol_create_program_address(seeds->parts, seeds->count, &SQUADS_PROGRAM, address) == OK;
}

static Result check_found_address(const Account *account, Seeds *seeds) {
  Key address;
  find_address(seeds, &address);
  return same_key(&address, &account->key) ? OK : ERROR_CONSTRAINT_SEEDS;
}

static Result check_address(const Account *account, Seeds *seeds, u8 bump) {
  Key address;
  return derive_address(seeds, bump, &address) && same_key(&address, &account->key) ? OK : ERROR_CONSTRAINT_SEEDS;
}
