// The Squads SDK and its serialisers use Node's global Buffer. In the SDK's bundle they get this one.
export { Buffer } from "buffer";
