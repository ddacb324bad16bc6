import type { WaitConditions } from "../../core/messages/conditions.js";
import type { InboxFilter, Message, NewMessage } from "../../core/messages/messages.js";
import * as messages from "../operations/messages.js";
import type { Send } from "./send.js";

/** `tx.messages`. */
export interface MessagesClient {
  send(message: NewMessage): Promise<Message>;
  /** Oldest first. Reading changes nothing. */
  inbox(channel: string, filter?: InboxFilter): Promise<Message[]>;
  ack(id: number): Promise<Message>;
  ackAll(channel: string): Promise<{ channel: string; ackedCount: number }>;
  pending(channel: string): Promise<number>;
  gc(options?: { ackedOlderThanHours?: number }): Promise<{ expired: number; acked: number }>;
}

export interface WaitOptions extends WaitConditions {
  /** Default `all`. */
  mode?: "all" | "any";
  /** Default: no limit. */
  timeoutSeconds?: number;
  signal?: AbortSignal;
}

/** @internal */
export function messagesClient(send: Send): MessagesClient {
  return {
    send: (message) => send(messages.send, message),
    inbox: (channel, filter) => send(messages.inbox, { ...filter, channel }),
    ack: (id) => send(messages.ack, { id }),
    ackAll: (channel) => send(messages.ackAll, { channel }),
    pending: async (channel) => (await send(messages.pending, { channel })).count,
    gc: (options = {}) => send(messages.gc, options),
  };
}
