// Spending from a vault under a limit, with no proposal and no time lock.
#pragma once
#include "spending-limit.h"
#include "token.h"

#define SOL_DECIMALS 9

// Periods keep to the rhythm set when the limit was made, however long it lay unused.
static void renew(LimitState *state) {
  static const u64 DAYS[PERIODS] = {[ONE_TIME] = 0, [DAY] = 1, [WEEK] = 7, [MONTH] = 30};
  u64 period = DAYS[state->allowance.period] * 24 * 60 * 60;
  i64 elapsed = now() - state->last_reset;
  if (period == 0 || elapsed <= (i64)period) return;
  state->remaining = state->allowance.amount;
  state->last_reset += (u64)elapsed / period * period;
}

static Result check_terms(const SpendingLimit *limit, const Account *member, const Account *mint, const Account *to) {
  const Key *allowed_mint = &limit->state->allowance.mint;
  REQUIRE(find_key(&limit->members, &member->key, sizeof(Key)), ERROR_UNAUTHORIZED);
  bool is_for_sol = same_key(allowed_mint, &NO_KEY);
  // The real program has no error for a token limit used without a mint: it panics.
  if (!is_for_sol && !mint) abort();
  REQUIRE(is_for_sol ? !mint : same_key(&mint->key, allowed_mint), ERROR_INVALID_MINT);
  bool to_anyone = limit->destinations.count == 0;
  return to_anyone || find_key(&limit->destinations, &to->key, sizeof(Key)) ? OK : ERROR_INVALID_DESTINATION;
}

HANDLER spending_limit_use(Call *call) {
  u64 amount = read_u64(&call->args);
  u8 decimals = read_u8(&call->args);
  TRY(end_args_with_memo(call));

  Multisig multisig;
  SpendingLimit limit;
  Account *member, *vault, *destination, *system_program;
  TokenTransfer token;
  TRY(next_multisig(call, &multisig));
  TRY(next_signer(call, &member));
  TRY(next_spending_limit(call, &limit));
  TRY(next_account(call, &vault));
  TRY(next_account(call, &destination));
  system_program = next_optional(call);
  TRY(check_system_program(system_program));
  TRY(next_optional_mint(call, &token.mint));
  TRY(next_optional_token_account(call, &token.from));
  TRY(next_optional_token_account(call, &token.to));
  token.program = next_optional(call);
  REQUIRE(!token.program || is_token_program(&token.program->key), ERROR_INVALID_PROGRAM_ID);

  LimitState *state = limit.state;
  Seeds limit_address, vault_signer;
  TRY(check_multisig(&multisig));
  spending_limit_seeds(&limit_address, address_of(&multisig), &state->allowance.create_key);
  TRY(check_address(limit.account, &limit_address, state->bump));
  TRY(check_writable(limit.account));
  vault_seeds(&vault_signer, address_of(&multisig), state->allowance.vault_index);
  TRY(check_found_address(vault, &vault_signer));
  TRY(check_writable(vault));
  TRY(check_writable(destination));
  TRY(check_token_account(token.from, vault, token.mint));
  TRY(check_token_account(token.to, destination, token.mint));

  TRY(check_terms(&limit, member, token.mint, destination));
  renew(state);
  REQUIRE(amount <= state->remaining, ERROR_SPENDING_LIMIT_EXCEEDED);
  state->remaining -= amount;
  if (token.mint) {
    REQUIRE(token.from && token.to && token.program, ERROR_MISSING_ACCOUNT);
    return transfer_tokens(&token, vault, &vault_signer, amount, decimals);
  }
  REQUIRE(system_program, ERROR_MISSING_ACCOUNT);
  REQUIRE(decimals == SOL_DECIMALS, ERROR_DECIMALS_MISMATCH);
  return transfer(vault, destination, amount, &vault_signer);
}
