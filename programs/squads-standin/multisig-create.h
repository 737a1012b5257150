// Creating a multisig.
#pragma once
#include "multisig.h"

typedef struct PACKED { Key authority; u64 creation_fee; Key treasury; u8 reserved[64]; } ProgramConfig;

HANDLER multisig_create_v2(Call *call) {
  Multisig multisig;
  const Key *config_authority = read_optional_key(&call->args);
  multisig.threshold = read_u16(&call->args);
  read_list(&call->args, &multisig.members, sizeof(Member));
  multisig.time_lock = read_u32(&call->args);
  multisig.rent_collector = read_optional_key(&call->args);
  TRY(end_args_with_memo(call));

  Account *config_account, *treasury, *create_key;
  Funding funding;
  Cursor in;
  TRY(next_account(call, &config_account));
  TRY(begin_read(config_account, ACCOUNT_PROGRAM_CONFIG, &in));
  const ProgramConfig *config = take(&in, sizeof(ProgramConfig));
  TRY(end_read(&in));
  TRY(next_account(call, &treasury));
  TRY(next_account(call, &multisig.account));
  TRY(next_signer(call, &create_key));
  TRY(next_funding(call, &funding));

  Seeds seeds;
  multisig_seeds(&seeds, &create_key->key);
  TRY(init_account(multisig.account, &seeds, multisig_size(multisig.members.count), funding.payer));
  multisig.bump = seeds.bump;
  program_config_seeds(&seeds);
  TRY(check_found_address(config_account, &seeds));
  TRY(check_writable(treasury));
  TRY(check_writable(funding.payer));

  REQUIRE(same_key(&treasury->key, &config->treasury), ERROR_INVALID_ACCOUNT);
  multisig.create_key = &create_key->key;
  multisig.config_authority = config_authority ? config_authority : &NO_KEY;
  multisig.transaction_index = multisig.stale_transaction_index = 0;
  sort_by_key(&multisig.members, sizeof(Member));
  TRY(check_invariants(&multisig));
  if (config->creation_fee > 0) TRY(transfer(funding.payer, treasury, config->creation_fee, NULL));
  return save_multisig(&multisig);
}
