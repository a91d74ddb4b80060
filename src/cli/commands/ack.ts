import { answerCommand } from "../answer_command.ts";

export default answerCommand("acked", [
  ["ack ping-1a2b3c4d", "Close a ping; the sender of an ACK-REQUEST is told"],
  ["ack 1a2b --as bob", "The start of an id will do"],
]);
