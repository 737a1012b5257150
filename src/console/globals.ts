import { Buffer } from "buffer";
import { z } from "zod";

// Squads' SDK expects Node's Buffer, and zod would try `new Function`, which the content security policy forbids.
Object.assign(globalThis, { Buffer });
z.config({ jitless: true });
