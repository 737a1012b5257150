services:
  crm: { url: API_URL }
rules:
  # One customer at a time. No rule covers the whole list, so it is refused.
  - { service: crm, endpoint: "/customers/{id}", verb: GET, approvals: 1 }
templates:
  customer:
    description: Read one customer's record
    service: crm
    verb: GET
    endpoint: /customers/{id}
