// Opening a proposal, and voting on it.
#pragma once
#include "proposal.h"

// The proposal is tied to an index only: no transaction account need exist there.
HANDLER proposal_create(Call *call) {
  Proposal proposal;
  proposal.index = read_u64(&call->args);
  bool is_draft = read_bool(&call->args);
  TRY(end_args(call));

  Multisig multisig;
  Account *creator;
  Funding funding;
  TRY(next_multisig(call, &multisig));
  TRY(next_account(call, &proposal.account));
  TRY(next_signer(call, &creator));
  TRY(next_funding(call, &funding));

  Seeds seeds;
  proposal_seeds(&seeds, address_of(&multisig), proposal.index);
  TRY(init_account(proposal.account, &seeds, proposal_size(multisig.members.count), funding.payer));
  TRY(check_multisig(&multisig));
  TRY(check_writable(funding.payer));

  REQUIRE(proposal.index <= multisig.transaction_index, ERROR_INVALID_TRANSACTION_INDEX);
  REQUIRE(!is_stale(&multisig, proposal.index), ERROR_STALE_PROPOSAL);
  TRY(check_permission(&multisig, creator, CAN_INITIATE | CAN_VOTE));
  proposal.multisig = address_of(&multisig);
  proposal.bump = seeds.bump;
  proposal.approved = proposal.rejected = proposal.cancelled = (List){NULL, 0, 0};
  set_status(&proposal, is_draft ? DRAFT : ACTIVE);
  return save_proposal(&proposal);
}

typedef struct { Multisig multisig; Account *member; Proposal proposal; } Ballot;

static Result next_ballot(Call *call, Ballot *ballot) {
  TRY(next_multisig(call, &ballot->multisig));
  TRY(next_signer(call, &ballot->member));
  TRY(next_proposal(call, &ballot->proposal));
  TRY(check_multisig(&ballot->multisig));
  TRY(check_writable(ballot->member));
  return check_writable_proposal(&ballot->proposal, &ballot->multisig, ballot->proposal.index);
}

static Result check_open(const Ballot *ballot, u8 permission, Status status) {
  TRY(check_permission(&ballot->multisig, ballot->member, permission));
  REQUIRE(ballot->proposal.status == status, ERROR_INVALID_PROPOSAL_STATUS);
  return is_stale(&ballot->multisig, ballot->proposal.index) ? ERROR_STALE_PROPOSAL : OK;
}

// Returns false if the member had already cast this vote.
static bool add_vote(List *votes, const Account *member) {
  if (find_key(votes, &member->key, sizeof(Key))) return false;
  insert_sorted(votes, &member->key, sizeof(Key));
  return true;
}

HANDLER proposal_activate(Call *call) {
  Ballot ballot;
  TRY(next_ballot(call, &ballot));
  TRY(check_open(&ballot, CAN_INITIATE, DRAFT));
  set_status(&ballot.proposal, ACTIVE);
  return save_proposal(&ballot.proposal);
}

HANDLER proposal_approve(Call *call) {
  Ballot ballot;
  Proposal *proposal = &ballot.proposal;
  TRY(end_args_with_memo(call));
  TRY(next_ballot(call, &ballot));
  TRY(check_open(&ballot, CAN_VOTE, ACTIVE));
  remove_key(&proposal->rejected, &ballot.member->key, sizeof(Key));
  REQUIRE(add_vote(&proposal->approved, ballot.member), ERROR_ALREADY_APPROVED);
  if (proposal->approved.count >= ballot.multisig.threshold) set_status(proposal, APPROVED);
  return save_proposal(proposal);
}

HANDLER proposal_reject(Call *call) {
  Ballot ballot;
  Proposal *proposal = &ballot.proposal;
  TRY(end_args_with_memo(call));
  TRY(next_ballot(call, &ballot));
  TRY(check_open(&ballot, CAN_VOTE, ACTIVE));
  remove_key(&proposal->approved, &ballot.member->key, sizeof(Key));
  REQUIRE(add_vote(&proposal->rejected, ballot.member), ERROR_ALREADY_REJECTED);
  u64 could_still_approve = count_members_who(&ballot.multisig, CAN_VOTE) - proposal->rejected.count;
  if (could_still_approve < ballot.multisig.threshold) set_status(proposal, REJECTED);
  return save_proposal(proposal);
}

// A stale proposal can be cancelled, so the members may have changed since earlier votes to cancel it.
static Result vote_to_cancel(Ballot *ballot) {
  List *votes = &ballot->proposal.cancelled;
  TRY(check_permission(&ballot->multisig, ballot->member, CAN_VOTE));
  REQUIRE(ballot->proposal.status == APPROVED, ERROR_INVALID_PROPOSAL_STATUS);
  for (u64 index = votes->count; index > 0; index--) {
    const Key *voter = key_at(votes, index - 1, sizeof(Key));
    if (!find_member(&ballot->multisig, voter)) remove_key(votes, voter, sizeof(Key));
  }
  REQUIRE(add_vote(votes, ballot->member), ERROR_ALREADY_CANCELLED);
  if (votes->count >= ballot->multisig.threshold) set_status(&ballot->proposal, CANCELLED);
  return OK;
}

HANDLER proposal_cancel(Call *call) {
  Ballot ballot;
  TRY(end_args_with_memo(call));
  TRY(next_ballot(call, &ballot));
  TRY(vote_to_cancel(&ballot));
  return save_proposal(&ballot.proposal);
}

// As proposal_cancel, but the voter pays for room for members who joined after the proposal was made.
HANDLER proposal_cancel_v2(Call *call) {
  Ballot ballot;
  Funding funding;
  TRY(end_args_with_memo(call));
  TRY(next_ballot(call, &ballot));
  TRY(next_system_program(call, &funding.system_program));
  funding.payer = ballot.member;
  TRY(vote_to_cancel(&ballot));
  u64 needed = proposal_size(ballot.multisig.members.count);
  if (needed > ballot.proposal.account->length) TRY(grow_account(ballot.proposal.account, needed, &funding));
  return save_proposal(&ballot.proposal);
}
