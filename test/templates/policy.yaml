# The treasury's policy.
services:
  bank:
    url: https://bank.example/v1 # production
rules:
  # Everything needs two.
  - approvals: 2
templates:
  pay:
    service: bank
    verb: POST
    endpoint: /accounts/{account}/payments
    threshold: 2
    query:
      notify: { type: boolean, default: true }
    body:
      amount: { type: integer, required: true }
      currency: { type: string, enum: [usd, eur], default: usd }
      reference: string
      rate: number
      tags: { type: array, items: string }
      meta: object
      extra: any
      due: { type: string, nullable: true }
  charge:
    service: bank
    verb: POST
    endpoint: /charges?v=2
    encoding: form
    query:
      id: { type: array, style: repeat }
      only: { type: array, style: comma }
    body:
      note: { type: string, field: description }
      meta: object
