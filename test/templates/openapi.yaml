openapi: 3.1.0
info: { title: The Pet API, version: "1" }
servers:
  - url: https://{region}.pets.example/{version}
    variables: { region: { default: eu }, version: { default: v2 } }
paths:
  /pets/{name}:
    parameters:
      - { name: name, in: path, required: true, schema: { type: string } }
    patch:
      operationId: pets/update
      tags: [pets]
      parameters:
        - $ref: "#/components/parameters/Fields"
        - { name: X-Trace, in: header, schema: { type: string } }
        - { name: X-Version, in: header, required: true, schema: { type: string, enum: ["7"] } }
      requestBody:
        content:
          application/json: { schema: { $ref: "#/components/schemas/Pet" } }
    put:
      operationId: pets/photo
      tags: [pets]
      requestBody: { required: true, content: { image/png: {} } }
    delete:
      operationId: pets/remove
      parameters: [{ $ref: "https://elsewhere.example/shared.yaml#/Reason" }]
  /orders:
    post:
      tags: [orders]
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              oneOf:
                - { required: [pet, card], properties: { pet: { type: integer }, card: { type: string } } }
                - { required: [pet, iban], properties: { pet: { type: integer }, iban: { type: string } } }
    get:
      operationId: orders/loop
      parameters: [{ $ref: "#/components/parameters/Loop" }]
  /uploads:
    get: { operationId: uploads, servers: [{ url: "https://uploads.pets.example" }] }
components:
  parameters:
    Fields: { name: fields, in: query, explode: false, schema: { type: array, items: { type: string } } }
    Loop: { $ref: "#/components/parameters/Loop" }
  schemas:
    Named:
      required: [id, name]
      properties: { id: { type: integer, readOnly: true }, name: { type: string } }
    Pet:
      allOf:
        - $ref: "#/components/schemas/Named"
        - $ref: "#/components/schemas/Pet"
        - properties:
            parent: { $ref: "#/components/schemas/Pet" }
            listed: { type: boolean, default: true }
            age: { type: [integer, "null"] }
