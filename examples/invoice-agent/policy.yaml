services:
  bank: { url: API_URL, idempotencyHeader: Idempotency-Key }
rules:
  - { service: bank, endpoint: /payments, verb: POST, approvals: 2 }
allowances:
  invoices:
    member: AGENT_ADDRESS
    service: bank
    endpoint: /payments
    verb: POST
    when: body.currency == "usd"
    per: day
    amount: int(body.cents)
    limit: 50000
