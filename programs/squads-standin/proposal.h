// The Proposal account.
#pragma once
#include "multisig.h"

typedef enum { DRAFT, ACTIVE, REJECTED, APPROVED, EXECUTING, EXECUTED, CANCELLED, STATUSES } Status;

typedef struct {
  Account *account;
  const Key *multisig;
  u64 index;
  Status status;
  i64 since; // When it got this status.
  u8 bump;
  List approved, rejected, cancelled; // Each sorted by key.
} Proposal;

// Every member has room in each of the three lists.
static u64 proposal_size(u64 members) {
  return DISCRIMINATOR_SIZE + 32 + 8 + (1 + 8) + 1 + 3 * (4 + members * sizeof(Key));
}

static void read_votes(Cursor *in, List *votes) {
  read_list(in, votes, sizeof(Key));
  detach(votes, sizeof(Key));
}

static Result load_proposal(Proposal *proposal) {
  Cursor in;
  TRY(begin_read(proposal->account, ACCOUNT_PROPOSAL, &in));
  proposal->multisig = read_key(&in);
  proposal->index = read_u64(&in);
  proposal->status = read_variant(&in, STATUSES);
  proposal->since = proposal->status == EXECUTING ? 0 : read_u64(&in);
  proposal->bump = read_u8(&in);
  read_votes(&in, &proposal->approved);
  read_votes(&in, &proposal->rejected);
  read_votes(&in, &proposal->cancelled);
  return end_read(&in);
}

static Result next_proposal(Call *call, Proposal *proposal) {
  TRY(next_account(call, &proposal->account));
  return load_proposal(proposal);
}

static Result save_proposal(const Proposal *proposal) {
  Cursor out;
  begin_write(proposal->account, ACCOUNT_PROPOSAL, &out);
  write_key(&out, proposal->multisig);
  write_u64(&out, proposal->index);
  write_u8(&out, proposal->status);
  write_u64(&out, proposal->since);
  write_u8(&out, proposal->bump);
  write_list(&out, &proposal->approved, sizeof(Key));
  write_list(&out, &proposal->rejected, sizeof(Key));
  write_list(&out, &proposal->cancelled, sizeof(Key));
  return end_write(&out);
}

static Result check_writable_proposal(const Proposal *proposal, const Multisig *multisig, u64 index) {
  Seeds seeds;
  proposal_seeds(&seeds, address_of(multisig), index);
  TRY(check_address(proposal->account, &seeds, proposal->bump));
  return check_writable(proposal->account);
}

static void set_status(Proposal *proposal, Status status) {
  proposal->status = status;
  proposal->since = now();
}

static Result check_executable(const Proposal *proposal, const Multisig *multisig, const Account *member) {
  TRY(check_permission(multisig, member, CAN_EXECUTE));
  REQUIRE(proposal->status == APPROVED, ERROR_INVALID_PROPOSAL_STATUS);
  return now() - proposal->since >= (i64)multisig->time_lock ? OK : ERROR_TIME_LOCK_NOT_RELEASED;
}
