// A component's messages to the server. A rerun can swallow the one before it, so each is sent until it is confirmed.

export class Outbox {
  unconfirmed = [];

  get waiting() {
    return this.unconfirmed.length > 0;
  }

  send(message) {
    this.unconfirmed = [...this.unconfirmed, { ...message, stamp: `${Date.now()}-${Math.random()}` }];
    this.setStateValue("messages", this.unconfirmed);
  }

  confirm(stamp) {
    if (this.unconfirmed.at(-1)?.stamp === stamp) this.unconfirmed = [];
  }
}
