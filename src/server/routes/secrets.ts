import { z } from "@hono/zod-openapi";
import { serviceNameField } from "../../protocol/fields.ts";
import { secretTermsSchema } from "../../protocol/secret.ts";
import { secretViewSchema } from "../../protocol/views.ts";
import type { Services } from "../app-context.ts";
import { addSecret, revokeSecret, secretViews } from "../secrets.ts";
import { type App, councilParams, gives, takes, transactionField } from "./describe.ts";

const secretList = z.object({ items: z.array(secretViewSchema) });

export function secretRoutes(app: App, services: Services): void {
  app.openapi(
    {
      method: "get",
      path: "/v1/councils/{council}/secrets",
      summary: "List the council's secrets, without their values.",
      request: { params: councilParams },
      responses: gives(secretList),
    },
    async (c) => c.json({ items: await secretViews(services, c.get("actor")) }, 200),
  );

  app.openapi(
    {
      method: "post",
      path: "/v1/councils/{council}/secrets",
      summary: "Add a sealed secret, with the transaction that records it. For voters.",
      request: {
        params: councilParams,
        body: takes(z.strictObject({ sealed: z.string().max(50_000), transaction: transactionField })),
      },
      responses: gives(secretViewSchema),
    },
    async (c) => {
      const { sealed, transaction } = c.req.valid("json");
      return c.json(await addSecret(services, c.get("actor"), sealed, transaction), 200);
    },
  );

  app.openapi(
    {
      method: "post",
      path: "/v1/councils/{council}/secrets/revocations",
      summary:
        "Revoke one secret, or with a null id all of a service's, with the transaction that records it. For voters.",
      request: {
        params: councilParams,
        body: takes(
          z.strictObject({
            service: serviceNameField,
            id: secretTermsSchema.shape.id.nullable(),
            transaction: transactionField,
          }),
        ),
      },
      responses: gives(secretList),
    },
    async (c) => {
      const { transaction, ...scope } = c.req.valid("json");
      return c.json({ items: await revokeSecret(services, c.get("actor"), scope, transaction) }, 200);
    },
  );
}
