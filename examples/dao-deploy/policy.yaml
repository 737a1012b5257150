services:
  hosting: { url: API_URL }
rules:
  - { service: hosting, verb: GET, approvals: 1 }
  - { service: hosting, endpoint: /deployments, verb: POST, approvals: 2 }
  - { service: hosting, verb: DELETE, deny: true }
templates:
  deploy:
    description: Put a commit in production
    service: hosting
    verb: POST
    endpoint: /deployments
    body:
      commit: { type: string, required: true }
      target: { type: string, default: production }
